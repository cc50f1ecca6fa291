openapi: 3.0.3
info:
  title: cncd
  version: "1"
  description: |
    Centralized network configuration for Time-Sensitive Networking.
    A request body may be JSON or YAML, whatever its content type says.
    A token without the right, or of another domain, gets 403, and one over its rate limit 429.
    Replies may gain members; clients must ignore those that they do not know.
security:
  - token: []
paths:
  /healthz:
    get:
      operationId: getHealth
      summary: Answers while the process runs.
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
  /readyz:
    get:
      operationId: getReadiness
      summary: Answers 200 while the database does, and otherwise 503.
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
        default: {$ref: "#/components/responses/Failure"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Figures for Prometheus. The token may be a viewer's, and must have no domain.
      responses:
        "200":
          description: The text exposition format.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/whoami:
    get:
      operationId: getCaller
      summary: The caller's own token, and what its role may do.
      responses:
        "200":
          description: The caller.
          content: {application/json: {schema: {$ref: "#/components/schemas/Caller"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/audit:
    get:
      operationId: listSiteAudit
      summary: The audit trail of every domain, and of the site itself.
      parameters:
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Before"
      responses:
        "200": {$ref: "#/components/responses/Trail"}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/openapi.json:
    get:
      operationId: getSpec
      summary: This document.
      responses:
        "200":
          description: The OpenAPI document.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains:
    get:
      operationId: listDomains
      summary: List the configuration domains.
      responses:
        "200":
          description: The domains, by name.
          content: {application/json: {schema: {$ref: "#/components/schemas/DomainList"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: getDomain
      summary: The network document with its streams, in a form that can be put again.
      responses:
        "200":
          description: The document.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Network"}}}
        default: {$ref: "#/components/responses/Failure"}
    put:
      operationId: putDomain
      summary: Create a domain or replace its whole document, streams included.
      description: Admitted streams that are unchanged stay as they are. The others are admitted around them.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
        - $ref: "#/components/parameters/IfNoneMatch"
        - name: replan
          in: query
          description: Plan from scratch. Admitted streams may move.
          schema: {type: boolean}
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Network"}}
          application/yaml: {schema: {$ref: "#/components/schemas/Network"}}
      responses:
        "200": {$ref: "#/components/responses/Written"}
        "201": {$ref: "#/components/responses/Written"}
        default: {$ref: "#/components/responses/Failure"}
    delete:
      operationId: deleteDomain
      summary: Delete a domain with its plans, deployments and tokens. The switches keep what they have.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
      responses:
        "204": {description: Deleted.}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/streams:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listStreams
      summary: Every stream with its answer.
      parameters:
        - name: format
          in: query
          description: With `csv` or `xlsx`, the answer is a table that can be posted back.
          schema: {type: string, enum: [json, csv, xlsx]}
      responses:
        "200":
          description: The streams, in the document's order.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/StreamList"}}
            text/csv: {schema: {type: string}}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {schema: {type: string, format: binary}}
        default: {$ref: "#/components/responses/Failure"}
    post:
      operationId: postStreams
      summary: Add streams, or replace those of the same names, and admit them around the others.
      description: A refused stream is stored with its reason. The status is 201 if some stream is new.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/StreamRequests"}}
          application/yaml: {schema: {$ref: "#/components/schemas/StreamRequests"}}
          text/csv: {schema: {type: string, description: A header of stream keys and a row for each stream.}}
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {schema: {type: string, format: binary}}
      responses:
        "200": {$ref: "#/components/responses/Written"}
        "201": {$ref: "#/components/responses/Written"}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/streams/{name}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      operationId: getStream
      summary: One stream with its answer.
      responses:
        "200": {$ref: "#/components/responses/OneStream"}
        default: {$ref: "#/components/responses/Failure"}
    put:
      operationId: putStream
      summary: Add or replace one stream, and admit it around the others. The body may leave out the name.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
        - $ref: "#/components/parameters/IfNoneMatch"
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Stream"}}
          application/yaml: {schema: {$ref: "#/components/schemas/Stream"}}
      responses:
        "200": {$ref: "#/components/responses/OneStream"}
        "201": {$ref: "#/components/responses/OneStream"}
        default: {$ref: "#/components/responses/Failure"}
    delete:
      operationId: deleteStream
      summary: Remove a stream and free its room.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
      responses:
        "204":
          description: Deleted.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/plans:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listPlans
      summary: List the stored plans.
      parameters:
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Before"
      responses:
        "200":
          description: The plans, the newest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/PlanList"}}}
        default: {$ref: "#/components/responses/Failure"}
    post:
      operationId: createPlan
      summary: Store the current admissions as a plan, or plan again from scratch.
      parameters:
        - $ref: "#/components/parameters/IfMatch"
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/PlanRequest"}}}
      responses:
        "201":
          description: The plan, verified. Some streams may be refused.
          headers: {Location: {$ref: "#/components/headers/Location"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/plans/{id}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - $ref: "#/components/parameters/ID"
    get:
      operationId: getPlan
      summary: One plan. It never changes.
      responses:
        "200":
          description: The plan.
          content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/plans/{id}/diff:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - $ref: "#/components/parameters/ID"
    get:
      operationId: diffPlan
      summary: What changes when this plan takes over from the deployed one.
      parameters:
        - name: against
          in: query
          description: Compare with this plan instead.
          schema: {type: integer, format: int64, minimum: 1}
      responses:
        "200":
          description: The differences.
          content: {application/json: {schema: {$ref: "#/components/schemas/Diff"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/pending:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: getPending
      summary: What deploying the current admissions would change. Nothing is stored, so the diff's `plan` is 0.
      responses:
        "200":
          description: The differences from the deployed plan.
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/PendingChanges"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/pictures/{name}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - {name: name, in: path, required: true, description: "`topology`, `gates`, `stream` or `drift`", schema: {type: string}}
    get:
      operationId: getPicture
      summary: A picture of the current admissions, or of a legacy system's reports.
      parameters:
        - {name: stream, in: query, description: "For `stream`, and the route to trace in `topology`.", schema: {type: string}}
        - {name: node, in: query, description: "For `gates`.", schema: {type: string}}
        - {name: system, in: query, description: "For `drift`.", schema: {type: string}}
        - {name: from_ns, in: query, description: Where a timeline starts. Only with span_ns., schema: {type: integer, format: int64, minimum: 0}}
        - {name: span_ns, in: query, description: How much time it shows., schema: {type: integer, format: int64, minimum: 1}}
        - {name: width, in: query, description: "In pixels, of a timeline or chart. None is narrower than 600.", schema: {type: integer, minimum: 1, maximum: 8000}}
      responses:
        "200":
          description: The picture.
          content: {image/svg+xml: {}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/deployments:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listDeployments
      summary: List the deployments.
      parameters:
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Before"
      responses:
        "200":
          description: The deployments, the newest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeploymentList"}}}
        default: {$ref: "#/components/responses/Failure"}
    post:
      operationId: createDeployment
      summary: Start to deploy a plan, go back to an earlier one, or see what either would change.
      description: |
        The answer is 409 while another deployment is under way, if the plan does not hold in the domain's current network,
        if another domain has deployed to one of the switches, or if the plan refuses a stream that runs and is still requested.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/DeploymentRequest"}}}
      responses:
        "200":
          description: The result of a dry run. Nothing was changed or recorded.
          content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}
        "202":
          description: Recorded. Poll it until its state is final.
          headers: {Location: {$ref: "#/components/headers/Location"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Deployment"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/deployments/{id}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - $ref: "#/components/parameters/ID"
    get:
      operationId: getDeployment
      summary: A deployment's state, and each switch's result.
      responses:
        "200":
          description: The deployment.
          content: {application/json: {schema: {$ref: "#/components/schemas/Deployment"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/switches:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listSwitches
      summary: The switches, and what was last read from each.
      responses:
        "200":
          description: The switches, in the document's order.
          content: {application/json: {schema: {$ref: "#/components/schemas/SwitchList"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/checks:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    post:
      operationId: checkSwitches
      summary: Read the switches now, and compare them with the deployed plan.
      description: The answer is 409 while a deployment is under way.
      responses:
        "200":
          description: The switches, in the document's order.
          content: {application/json: {schema: {$ref: "#/components/schemas/SwitchList"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/failures:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listFailures
      summary: The links and switches that are down, and the streams that they hit.
      responses:
        "200":
          description: The failures, the oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/Outage"}}}
        default: {$ref: "#/components/responses/Failure"}
    post:
      operationId: declareFailure
      summary: Mark a link or a switch down until it is cleared, and plan routes round it.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/FailureDeclaration"}}}
      responses:
        "200":
          description: All the failures, with this one.
          content: {application/json: {schema: {$ref: "#/components/schemas/Outage"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/failures/{name}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - {name: name, in: path, required: true, description: "A switch, or a link as A-B or node:port.", schema: {type: string}}
    delete:
      operationId: clearFailure
      summary: Take a link or a switch back into use.
      responses:
        "200":
          description: The failures that remain.
          content: {application/json: {schema: {$ref: "#/components/schemas/Outage"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/drift-reports:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    post:
      operationId: postDriftReport
      summary: Report how a legacy system's clock runs. Its lists are corrected if need be.
      description: |
        A report that is refused changes no switch. The answer is 400 if it is malformed, 404 if the system is unknown,
        409 if it is stale, repeated or dated in the future, and 422, with an alarm, if the drift is beyond `max_drift`.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/DriftReport"}}}
      responses:
        "202":
          description: Stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/DriftReceipt"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/legacy-systems:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listLegacySystems
      summary: The legacy systems, each with its 10 latest reports and corrections.
      responses:
        "200":
          description: The systems, in the document's order.
          content: {application/json: {schema: {$ref: "#/components/schemas/LegacySystemList"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/legacy-systems/{name}:
    parameters:
      - $ref: "#/components/parameters/DomainName"
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      operationId: getLegacySystem
      summary: One legacy system, with all of its reports and corrections that are kept.
      responses:
        "200":
          description: The system.
          content: {application/json: {schema: {$ref: "#/components/schemas/LegacySystem"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/events:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: watchDomain
      summary: The domain's present state and then its changes, as server-sent events.
      description: |
        The data of `admissions` is a DomainSummary, of `deployment` a Deployment, of `switch` a Switch, of `failures` an Outage,
        and of `legacy-system` a LegacySystem with no reports or past corrections, when its state, correction or alarm changes.
        Changes in quick succession may come as one. Clients must ignore events that they do not know.
      responses:
        "200":
          description: The events, until the domain is deleted or the daemon stops.
          content: {text/event-stream: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/audit:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    get:
      operationId: listAudit
      summary: Who changed and deployed what. The trail outlives the domain.
      parameters:
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Before"
      responses:
        "200": {$ref: "#/components/responses/Trail"}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/discovery:
    post:
      operationId: discover
      summary: Read the cabling, speeds and limits from switches. Nothing is stored.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/DiscoveryRequest"}}}
      responses:
        "200":
          description: What was found. A switch that could not be read has an error.
          content: {application/json: {schema: {$ref: "#/components/schemas/Discovery"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/domains/{domain}/host-keys:
    parameters:
      - $ref: "#/components/parameters/DomainName"
    post:
      operationId: acceptHostKeys
      summary: Pin the offered host key of each switch that has an address and no key.
      description: A pinned key is never replaced. If a switch does not answer, nothing is pinned and the answer is 502.
      responses:
        "200":
          description: The keys that were written into the document.
          content: {application/json: {schema: {$ref: "#/components/schemas/HostKeyList"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/tokens:
    get:
      operationId: listTokens
      summary: List the tokens, without their secrets.
      responses:
        "200":
          description: The tokens, the oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/TokenList"}}}
        default: {$ref: "#/components/responses/Failure"}
    post:
      operationId: createToken
      summary: Make a token. Only this reply has its secret.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
      responses:
        "201":
          description: The token.
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
        default: {$ref: "#/components/responses/Failure"}
  /api/v1/tokens/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    delete:
      operationId: revokeToken
      summary: Make a token invalid.
      responses:
        "204": {description: It is revoked.}
        default: {$ref: "#/components/responses/Failure"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    DomainName: {name: domain, in: path, required: true, schema: {type: string}}
    ID: {name: id, in: path, required: true, schema: {type: integer, format: int64, minimum: 1}}
    IfMatch:
      name: If-Match
      in: header
      description: Write only if the domain still has this ETag; otherwise 412.
      schema: {type: string}
    IfNoneMatch:
      name: If-None-Match
      in: header
      description: With `*`, write only if nothing has this name yet; otherwise 412.
      schema: {type: string}
    Limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    Before:
      name: before
      in: query
      description: List only ids below this one.
      schema: {type: integer, format: int64, minimum: 1}
  headers:
    ETag:
      description: The domain's revision, in quotes. Any change to its document or admissions raises it.
      required: true
      schema: {type: string}
    Location: {required: true, schema: {type: string}}
  responses:
    Healthy:
      description: All is well.
      content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}
    Trail:
      description: The entries, the newest first.
      content: {application/json: {schema: {$ref: "#/components/schemas/AuditList"}}}
    Failure:
      description: An RFC 9457 problem.
      headers:
        Retry-After: {description: "With 429 and 503, the seconds to wait.", schema: {type: integer}}
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Written:
      description: Stored, with the answer to each stream that was sent.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Admission"}}}
    OneStream:
      description: The stream and its answer.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/StreamStatus"}}}
  schemas:
    Health:
      type: object
      required: [status]
      properties:
        status: {type: string}
    Token:
      type: object
      required: [name, role]
      properties:
        name: {type: string}
        role: {type: string, description: "`viewer`, `engineer`, `agent`, `operator`, `admin` or `cuc`"}
        domain: {type: string, description: The only domain that it reaches. An agent and a CUC must have one.}
        cuc: {type: string, description: The ID of a CUC.}
        legacy_system: {type: string, description: The system that an agent reports for.}
        expires_at: {type: string, format: date-time, description: By default that of the token which makes it.}
        expires_in: {type: string, description: In a request and in place of expires_at., example: 90d}
        secret: {type: string}
    Caller:
      type: object
      required: [token, rights]
      properties:
        token: {$ref: "#/components/schemas/Token"}
        rights:
          type: array
          items: {type: string}
          description: "Some of `identify`, `view`, `view-system`, `plan`, `report`, `operate`, `administer`, `uni-read` and `uni-write`."
    AuditEntry:
      type: object
      required: [id, created_at, via, action, result]
      properties:
        id: {type: integer, format: int64, description: Rises with the time and has gaps.}
        created_at: {type: string, format: date-time}
        domain: {type: string, description: Absent for what concerns the whole site.}
        token: {type: string, description: The name of the token. Absent for what the daemon started itself.}
        role: {type: string}
        remote: {type: string, description: The address that the connection came from.}
        certificate: {type: string, description: The subject and serial number of the client certificate.}
        via: {type: string, description: "`rest`, `uni` or `daemon`"}
        request: {type: string, description: The method and the path.}
        action: {type: string, example: deploy}
        detail: {type: string, example: "deployment 4 of plan 7, cause operator, to sw1 at 192.0.2.1:830"}
        result: {type: string, description: "`done`, `failed`, or `refused` for want of a right"}
        status: {type: integer, description: That of the HTTP reply.}
        message: {type: string, description: Why it failed or was refused.}
    AuditList:
      type: object
      required: [entries]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
    TokenList:
      type: object
      required: [tokens]
      properties:
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
    Problem:
      type: object
      required: [type, title, status, detail]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        errors: {type: array, items: {$ref: "#/components/schemas/FieldError"}, description: Everything that is wrong with the input.}
    FieldError:
      type: object
      required: [message]
      properties:
        field: {type: string, example: "streams[3].period"}
        line: {type: integer}
        message: {type: string}
    Names: {type: array, items: {type: string}}
    Nanoseconds: {type: integer, format: int64}
    Duration: {type: string, description: A number with its unit., example: 250us}
    Network:
      type: object
      description: The network file, version 1, as the manual describes it.
      required: [version]
      properties:
        version: {type: integer}
        name: {type: string}
        defaults: {type: object}
        classes: {type: object}
        framing: {type: string}
        ada: {type: object}
        policy: {type: object}
        profiles: {type: array, items: {type: object}}
        switches: {type: array, items: {type: object}}
        legacy_systems: {type: array, items: {$ref: "#/components/schemas/LegacySystemSettings"}}
        stations: {type: array, items: {type: object}}
        links: {type: array, items: {type: object}}
        streams: {type: array, items: {$ref: "#/components/schemas/Stream"}}
    LegacySystemSettings:
      type: object
      required: [name]
      properties:
        name: {type: string}
        max_drift: {type: string, example: 200ppm}
        margin: {$ref: "#/components/schemas/Duration"}
        holdover_after: {$ref: "#/components/schemas/Duration"}
        correction_interval: {$ref: "#/components/schemas/Duration"}
    Stream:
      type: object
      description: A request, as in the network file.
      required: [talker, listeners, payload]
      properties:
        name: {type: string}
        talker: {type: string}
        listeners: {$ref: "#/components/schemas/Names"}
        period: {$ref: "#/components/schemas/Duration"}
        min_interval: {$ref: "#/components/schemas/Duration"}
        payload: {type: integer}
        min_payload: {type: integer}
        frames: {type: integer}
        deadline: {$ref: "#/components/schemas/Duration"}
        jitter: {$ref: "#/components/schemas/Duration"}
        release_jitter: {$ref: "#/components/schemas/Duration"}
        hard: {type: boolean}
        earliest_offset: {$ref: "#/components/schemas/Duration"}
        latest_offset: {$ref: "#/components/schemas/Duration"}
        rank: {type: integer}
        share: {type: boolean}
        redundancy: {type: integer}
        route: {$ref: "#/components/schemas/Names"}
        vlan: {type: integer}
        destination: {type: string}
        mechanism: {type: string}
        priority: {type: integer}
        max_latency: {type: object, additionalProperties: {$ref: "#/components/schemas/Duration"}}
    StreamRequests:
      oneOf:
        - $ref: "#/components/schemas/Stream"
        - {type: array, items: {$ref: "#/components/schemas/Stream"}}
        - type: object
          required: [streams]
          properties:
            streams: {type: array, items: {$ref: "#/components/schemas/Stream"}}
    Answer:
      type: object
      description: What a stream is promised, or why it is refused.
      required: [name, admitted]
      properties:
        name: {type: string}
        admitted: {type: boolean}
        class: {type: string, description: "st, avb or be."}
        eligible: {$ref: "#/components/schemas/Names"}
        mechanism: {type: string}
        why: {type: string, description: How the mechanism was chosen.}
        legacy_system: {type: string, description: The legacy system in whose time its offsets are.}
        scheduling_period_ns: {$ref: "#/components/schemas/Nanoseconds"}
        safety_distance_ns: {$ref: "#/components/schemas/Nanoseconds"}
        port: {type: string}
        priority: {type: integer}
        vlan: {type: integer}
        destination: {type: string}
        period_ns: {$ref: "#/components/schemas/Nanoseconds"}
        offset_ns: {$ref: "#/components/schemas/Nanoseconds"}
        latency_ns: {$ref: "#/components/schemas/Nanoseconds"}
        jitter_ns: {$ref: "#/components/schemas/Nanoseconds"}
        deadline_ns: {$ref: "#/components/schemas/Nanoseconds"}
        request: {type: string, description: A digest of the request.}
        hops: {type: array, items: {$ref: "#/components/schemas/Hop"}}
        redundancy: {type: object, description: "Its `trees`, the `members` on its hops, and its `single_points_of_failure`."}
        cut_off: {$ref: "#/components/schemas/Names"}
        reason: {$ref: "#/components/schemas/Refusal"}
    Hop:
      type: object
      required: [from, to, queue, offset_ns]
      properties:
        from: {type: string}
        port: {type: string}
        to: {type: string}
        queue: {type: integer}
        offset_ns: {$ref: "#/components/schemas/Nanoseconds"}
        window_ns: {$ref: "#/components/schemas/Nanoseconds"}
        reserve_ns: {$ref: "#/components/schemas/Nanoseconds"}
        delay_ns: {$ref: "#/components/schemas/Nanoseconds"}
        arrival_ns: {$ref: "#/components/schemas/Nanoseconds"}
    Refusal:
      type: object
      required: [code, message]
      properties:
        code: {type: integer, description: The IEEE 802.1Qcc failure code.}
        message: {type: string}
        verdict: {type: string, description: impossible or not-found.}
        port: {type: string}
        blocked_by: {$ref: "#/components/schemas/Names"}
        would_fit: {$ref: "#/components/schemas/WouldFit"}
    WouldFit:
      type: object
      properties:
        deadline_ns: {$ref: "#/components/schemas/Nanoseconds"}
        jitter_ns: {$ref: "#/components/schemas/Nanoseconds"}
        periods_ns: {type: array, items: {$ref: "#/components/schemas/Nanoseconds"}}
        payload: {type: integer}
    StreamStatus:
      allOf:
        - $ref: "#/components/schemas/Answer"
        - type: object
          required: [stream]
          properties:
            stream: {$ref: "#/components/schemas/Stream"}
            displaced: {type: array, items: {type: string}, description: "After a write, as in Admission."}
    StreamList:
      type: object
      required: [streams]
      properties:
        streams: {type: array, items: {$ref: "#/components/schemas/StreamStatus"}}
    Admission:
      type: object
      required: [revision, admitted, streams, displaced, moved]
      properties:
        revision: {type: integer, format: int64}
        admitted: {type: boolean, description: Whether every stream that was sent is admitted.}
        streams: {type: array, items: {$ref: "#/components/schemas/Answer"}}
        displaced: {type: array, items: {type: string}, description: "Unchanged streams that were admitted, and no longer are."}
        moved: {type: array, items: {type: string}, description: "Unchanged streams that are now placed differently, after a replan or a change to the network."}
    DomainSummary:
      type: object
      required: [name, revision, admitted, refused]
      properties:
        name: {type: string}
        revision: {type: integer, format: int64}
        admitted: {type: integer}
        refused: {type: integer}
        deployed_plan: {type: integer, format: int64, description: The plan of the last active deployment.}
    DomainList:
      type: object
      required: [domains]
      properties:
        domains: {type: array, items: {$ref: "#/components/schemas/DomainSummary"}}
    PlanRequest:
      type: object
      properties:
        replan: {type: boolean, description: Plan from scratch and make that the current admissions. Admitted streams may move.}
        seed: {type: integer, format: uint64, description: Only with replan.}
        time_limit: {type: string, example: 10s, description: "Only with replan. At most 10 minutes."}
    PlanSummary:
      type: object
      required: [id, revision, created_at, admitted, refused]
      properties:
        id: {type: integer, format: int64}
        revision: {type: integer, format: int64, description: The domain's revision that the plan was made from.}
        created_at: {type: string, format: date-time}
        admitted: {type: integer}
        refused: {type: integer}
    PlanList:
      type: object
      required: [plans]
      properties:
        plans: {type: array, items: {$ref: "#/components/schemas/PlanSummary"}}
    Plan:
      allOf:
        - $ref: "#/components/schemas/PlanSummary"
        - type: object
          required: [version, streams, ports, switches]
          properties:
            version: {type: integer}
            streams: {type: array, items: {$ref: "#/components/schemas/Answer"}}
            ports: {type: array, items: {$ref: "#/components/schemas/GateList"}}
            switches: {type: array, items: {$ref: "#/components/schemas/SwitchPlan"}}
            shaping: {type: array, items: {$ref: "#/components/schemas/Shaping"}}
            corrections: {type: array, items: {$ref: "#/components/schemas/Correction"}, description: Only in a resized plan. Stored plans are nominal.}
    GateList:
      type: object
      required: [node, to, cycle_ns, phase_ns, entries]
      properties:
        node: {type: string}
        port: {type: string}
        to: {type: string}
        cycle_ns: {$ref: "#/components/schemas/Nanoseconds"}
        phase_ns: {$ref: "#/components/schemas/Nanoseconds"}
        legacy_system: {type: string, description: The legacy system whose clock the list follows.}
        entries: {type: array, items: {$ref: "#/components/schemas/GateEntry"}}
    Correction:
      type: object
      description: A legacy system's time zero is at the PTP time `origin_ns`, and each `unit_ns` of it lasts `stretch_ns` longer.
      required: [legacy_system, unit_ns, stretch_ns, origin_ns]
      properties:
        legacy_system: {type: string}
        unit_ns: {$ref: "#/components/schemas/Nanoseconds"}
        stretch_ns: {$ref: "#/components/schemas/Nanoseconds"}
        origin_ns: {$ref: "#/components/schemas/Nanoseconds"}
        phased: {type: boolean}
    GateEntry:
      type: object
      required: [gates, ns]
      properties:
        gates: {type: integer, description: Bit n opens class n.}
        ns: {$ref: "#/components/schemas/Nanoseconds"}
    SwitchPlan:
      type: object
      required: [node, vlans, forwarding]
      properties:
        node: {type: string}
        vlans: {type: array, items: {$ref: "#/components/schemas/Membership"}}
        forwarding: {type: array, items: {$ref: "#/components/schemas/ForwardingEntry"}}
        ada: {type: array, items: {$ref: "#/components/schemas/ADAEntry"}}
        replication: {type: array, items: {type: object}, description: What it does for each redundant stream.}
        policing: {type: object, description: "Its stream filters, gates and meters."}
    ADAEntry:
      type: object
      required: [vlan, destination, port, scheduling_period_ns, offset_ns]
      properties:
        vlan: {type: integer}
        destination: {type: string}
        port: {type: string}
        scheduling_period_ns: {$ref: "#/components/schemas/Nanoseconds"}
        offset_ns: {$ref: "#/components/schemas/Nanoseconds"}
        wait: {type: boolean}
        hold: {type: boolean}
        max_hold_ns: {$ref: "#/components/schemas/Nanoseconds"}
    Shaping:
      type: object
      required: [node]
      properties:
        node: {type: string}
        port: {type: string}
        shapers: {type: array, items: {$ref: "#/components/schemas/Shaper"}}
        express: {type: integer, description: "Bit n makes priority n express. Absent: no frame preemption."}
    Shaper:
      type: object
      required: [class, idle_slope_bps]
      properties:
        class: {type: integer}
        idle_slope_bps: {type: integer, format: int64}
    Membership:
      type: object
      required: [vlan, ports]
      properties:
        vlan: {type: integer}
        ports: {$ref: "#/components/schemas/Names"}
    ForwardingEntry:
      type: object
      required: [vlan, destination, ports]
      properties:
        vlan: {type: integer}
        destination: {type: string}
        ports: {$ref: "#/components/schemas/Names"}
    Diff:
      type: object
      required: [plan, added, removed, moved, retimed, unchanged, ports, switches]
      properties:
        plan: {type: integer, format: int64}
        against: {type: integer, format: int64, description: Absent where nothing is deployed.}
        added: {$ref: "#/components/schemas/Names"}
        removed: {$ref: "#/components/schemas/Names"}
        moved: {type: array, items: {$ref: "#/components/schemas/Move"}}
        retimed: {type: array, items: {type: string}, description: Moved streams whose talkers must stop until they follow the new plan.}
        unchanged: {type: integer}
        ports: {type: array, items: {$ref: "#/components/schemas/ListChange"}}
        switches: {$ref: "#/components/schemas/Names"}
        shaping: {type: array, items: {$ref: "#/components/schemas/ShapingChange"}}
    PendingChanges:
      type: object
      required: [revision, changed, diff]
      properties:
        revision: {type: integer, format: int64}
        changed: {type: boolean, description: Whether talkers or switches would be told anything new.}
        diff: {$ref: "#/components/schemas/Diff"}
    ShapingChange:
      type: object
      required: [before, after]
      properties:
        before: {$ref: "#/components/schemas/Shaping"}
        after: {$ref: "#/components/schemas/Shaping"}
    Move:
      type: object
      required: [name, changes]
      properties:
        name: {type: string}
        changes: {$ref: "#/components/schemas/Names"}
    ListChange:
      type: object
      required: [node, entries_before, entries_after]
      properties:
        node: {type: string}
        port: {type: string}
        entries_before: {type: integer}
        entries_after: {type: integer}
    DeploymentRequest:
      type: object
      properties:
        plan: {type: integer, format: int64, x-go-type-skip-optional-pointer: true, description: Needed unless rollback is set.}
        rollback:
          type: boolean
          x-go-type-skip-optional-pointer: true
          description: Go back to the plan, by default the one that was active before the deployed one, and admit the current requests around it.
        force:
          type: boolean
          x-go-type-skip-optional-pointer: true
          description: Deploy although a running stream is now refused, gPTP is out of sync, clocks disagree or a port on a route is down.
        dry_run: {type: boolean, x-go-type-skip-optional-pointer: true, description: "Only read the switches, and say what would change."}
    Preview:
      type: object
      required: [plan, diff, refused, problems, switches]
      properties:
        plan: {type: integer, format: int64}
        diff: {$ref: "#/components/schemas/Diff"}
        refused: {type: array, items: {type: string}, description: The streams that the plan refuses.}
        problems: {type: array, items: {type: string}, description: Why the daemon would refuse to start this deployment.}
        switches: {type: array, items: {$ref: "#/components/schemas/SwitchPreview"}}
    SwitchPreview:
      type: object
      required: [name, changes]
      properties:
        name: {type: string}
        dialect: {type: string}
        changes: {type: array, items: {type: string}, description: Lines for people to read.}
        problem: {type: string, description: Why this switch would stop the deployment.}
    DeploymentState: {type: string, enum: [pending, running, active, rolled-back, failed]}
    Deployment:
      type: object
      required: [id, plan, cause, state, created_at, switches]
      properties:
        id: {type: integer, format: int64}
        plan: {type: integer, format: int64, description: 0 for a repair that clears switches while no plan is deployed.}
        cause: {type: string, description: "operator, rollback, repair, uni or failure. More may be added."}
        started_by: {type: string, description: The name of the token that asked for it.}
        forced: {type: boolean}
        refused: {type: array, items: {type: string}, description: The streams that the plan refuses.}
        state: {$ref: "#/components/schemas/DeploymentState"}
        message: {type: string}
        created_at: {type: string, format: date-time}
        ended_at: {type: string, format: date-time}
        switches: {type: array, items: {$ref: "#/components/schemas/SwitchResult"}}
    DeploymentList:
      type: object
      required: [deployments]
      properties:
        deployments: {type: array, items: {$ref: "#/components/schemas/Deployment"}}
    SwitchState:
      type: string
      description: "`configured`: the running configuration holds the plan. `running`: the operational lists were seen too. `differs` and `unreachable` come from checks."
      enum: [pending, configured, running, untouched, restored, failed, unknown, differs, unreachable]
    SwitchResult:
      type: object
      required: [name, state]
      properties:
        name: {type: string}
        state: {$ref: "#/components/schemas/SwitchState"}
        message: {type: string, description: "A note on the result or, while the switch is `pending`, the step that it has reached."}
        offered_host_key: {type: string, description: The fingerprint of a host key that was refused.}
    Switch:
      type: object
      required: [name, state]
      properties:
        name: {type: string}
        address: {type: string}
        credential: {type: string, description: A name in the daemon's settings file.}
        host_key: {type: string}
        state: {$ref: "#/components/schemas/SwitchState"}
        message: {type: string}
        plan: {type: integer, format: int64, description: The plan that was read back.}
        deployment: {type: integer, format: int64, description: The last deployment that may have changed it.}
        read_at: {type: string, format: date-time, description: When it last answered.}
        checked_at: {type: string, format: date-time, description: "When it was last asked, if that was after the deployment."}
        differences: {type: array, items: {type: string}, description: How it departs from the deployed plan.}
        dialect: {type: string}
        sync: {type: string, description: "Its gPTP state: unknown, synchronised or out-of-sync."}
        down_ports: {$ref: "#/components/schemas/Names"}
    SwitchList:
      type: object
      required: [switches]
      properties:
        switches: {type: array, items: {$ref: "#/components/schemas/Switch"}}
    DiscoveryRequest:
      type: object
      properties:
        addresses: {type: array, items: {type: string}, description: By default those of the domain's switches.}
        credential: {type: string, description: A name in the daemon's settings file.}
        host_keys: {type: object, additionalProperties: {type: string}, description: Fingerprints by address.}
        accept_host_keys: {type: boolean, description: Accept the key of a switch for which none is known.}
        domain: {type: string, description: The stored network to compare with.}
    Discovery:
      type: object
      required: [network, switches, differences]
      properties:
        network: {$ref: "#/components/schemas/Network"}
        switches: {type: array, items: {$ref: "#/components/schemas/DiscoveredSwitch"}}
        differences: {type: array, items: {type: string}, description: Where the cabling is not the domain's.}
    DiscoveredSwitch:
      type: object
      required: [address]
      properties:
        address: {type: string}
        name: {type: string}
        error: {type: string}
        offered_host_key: {type: string}
    HostKey:
      type: object
      required: [switch, address, host_key]
      properties:
        switch: {type: string}
        address: {type: string}
        host_key: {type: string}
    HostKeyList:
      type: object
      required: [host_keys]
      properties:
        host_keys: {type: array, items: {$ref: "#/components/schemas/HostKey"}}
    FailureDeclaration:
      type: object
      required: [part]
      properties:
        part: {type: string, description: "A switch, or a link as A-B or node:port."}
        reason: {type: string}
    Outage:
      type: object
      required: [failures, interrupted]
      properties:
        failures: {type: array, items: {$ref: "#/components/schemas/FailedPart"}}
        interrupted: {type: array, items: {type: string}, description: The deployed streams that failures keep from some listener now.}
    FailedPart:
      type: object
      required: [part, kind, source, since, avoided, streams]
      properties:
        part: {type: string, example: "sw1:eth2-sw2:eth1"}
        kind: {type: string, description: "`link` or `switch`"}
        source: {type: string, description: "`check` or `operator`"}
        declared_by: {type: string, description: The token that declared it.}
        reason: {type: string}
        since: {type: string, format: date-time}
        avoided: {type: boolean, description: "Whether routes avoid it. They do not avoid a station's link that a check found down."}
        streams: {$ref: "#/components/schemas/FailureImpact"}
    FailureImpact:
      type: object
      description: What the failure did to the admissions. Each stream that was `hit` is also protected, rerouted, moved or lost.
      required: [hit, protected, rerouted, moved, lost, displaced]
      properties:
        hit: {$ref: "#/components/schemas/Names"}
        protected: {$ref: "#/components/schemas/Names"}
        rerouted: {$ref: "#/components/schemas/Names"}
        moved: {$ref: "#/components/schemas/Names"}
        lost: {$ref: "#/components/schemas/Names"}
        displaced: {$ref: "#/components/schemas/Names"}
    DriftReport:
      type: object
      required: [legacy_system, drift_ppm]
      properties:
        legacy_system: {type: string}
        drift_ppm: {type: number, format: double, description: "Observed period over nominal period, less one, on the PTP clock. A slow clock is positive."}
        uncertainty_ppm: {type: number, format: double, minimum: 0}
        samples: {type: integer, minimum: 0}
        measured_at: {type: string, format: date-time, description: By default the time of receipt.}
        phase_ns:
          type: integer
          format: int64
          description: How long after a multiple of the stream's nominal period, on the PTP clock, its frames leave the talker. It is taken modulo the period.
        ptp_time_ns:
          type: integer
          format: int64
          description: The PTP time at which the phase held. By default `measured_at` on the switches' clock as last read, or else plus 37 s.
        stream: {type: string, description: The stream that was timed. By default the one to watch.}
    DriftReceipt:
      type: object
      required: [legacy_system, state, correction_follows, phase_used, message]
      properties:
        legacy_system: {type: string}
        state: {$ref: "#/components/schemas/LegacyState"}
        correction_follows: {type: boolean}
        phase_used: {type: boolean}
        phase_error_ns: {$ref: "#/components/schemas/Nanoseconds"}
        message: {type: string}
    LegacyState: {type: string, enum: [acquiring, locked, holdover]}
    WatchedStream:
      type: object
      description: The stream whose frames an agent must time, as deployed, or as admitted while none is.
      required: [name, period_ns, talker]
      properties:
        name: {type: string}
        period_ns: {$ref: "#/components/schemas/Nanoseconds"}
        talker: {type: string}
        talker_mac: {type: string}
        destination: {type: string}
        vlan: {type: integer}
    StoredReport:
      type: object
      required: [received_at, ptp_time_ns, drift_ppm]
      properties:
        received_at: {type: string, format: date-time}
        ptp_time_ns: {$ref: "#/components/schemas/Nanoseconds"}
        drift_ppm: {type: number, format: double}
        uncertainty_ppm: {type: number, format: double}
        samples: {type: integer}
        phase_error_ns: {$ref: "#/components/schemas/Nanoseconds"}
    CorrectionRecord:
      allOf:
        - $ref: "#/components/schemas/Correction"
        - type: object
          required: [drift_ppm, state, created_at]
          properties:
            drift_ppm: {type: number, format: double}
            state:
              type: string
              description: "`pending`: being sent. `configured`: read back from the running configurations. `running`: the operational lists were seen too. `failed`. More may be added."
            message: {type: string}
            created_at: {type: string, format: date-time}
    Alarm:
      type: object
      required: [message, since]
      properties:
        message: {type: string}
        since: {type: string, format: date-time}
    LegacySystem:
      type: object
      required: [name, state, reason, max_drift_ppm, margin_ns, holdover_after_ns, reports, corrections]
      properties:
        name: {type: string}
        state: {$ref: "#/components/schemas/LegacyState"}
        reason: {type: string, description: A sentence that says why it is in this state.}
        max_drift_ppm: {type: number, format: double}
        margin_ns: {$ref: "#/components/schemas/Nanoseconds"}
        holdover_after_ns: {$ref: "#/components/schemas/Nanoseconds"}
        stream: {$ref: "#/components/schemas/WatchedStream"}
        drift_ppm: {type: number, format: double, description: By the latest report that was taken.}
        phase_error_ns: {type: integer, format: int64, description: "How much later than the lists expect the frames came, by that report."}
        last_report_at: {type: string, format: date-time}
        correction: {$ref: "#/components/schemas/CorrectionRecord"}
        alarm: {$ref: "#/components/schemas/Alarm"}
        reports: {type: array, items: {$ref: "#/components/schemas/StoredReport"}, description: The newest first.}
        corrections: {type: array, items: {$ref: "#/components/schemas/CorrectionRecord"}, description: The newest first.}
    LegacySystemList:
      type: object
      required: [legacy_systems]
      properties:
        legacy_systems: {type: array, items: {$ref: "#/components/schemas/LegacySystem"}}
