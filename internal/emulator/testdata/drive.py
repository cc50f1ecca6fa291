"""Drives an emulated switch with ncclient: HOST PORT USER PASSWORD."""
import sys
import time

from ncclient import manager
from ncclient.operations import RPCError

host, port, user, password = sys.argv[1:]
IF = "urn:ietf:params:xml:ns:yang:ietf-interfaces"
Q = "urn:ieee:std:802.1Q:yang:ieee802-dot1q-"
ETH1 = ("subtree", f'<interfaces xmlns="{IF}"><interface><name>eth1</name></interface></interfaces>')


def connect():
    return manager.connect(host=host, port=int(port), username=user, password=password, timeout=60,
                           hostkey_verify=False, allow_agent=False, look_for_keys=False)


def edit(body):
    return (f'<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><interfaces xmlns="{IF}">'
            f'<interface><name>eth1</name>{body}</interface></interfaces></config>')


def entry(index, gates, ns):
    return (f'<gate-control-entry><index>{index}</index>'
            f'<operation-name xmlns:s="{Q}sched">s:set-gate-states</operation-name>'
            f'<time-interval-value>{ns}</time-interval-value>'
            f'<gate-states-value>{gates}</gate-states-value></gate-control-entry>')


def refused(tag, call, *args, **kwargs):
    try:
        call(*args, **kwargs)
    except RPCError as e:
        assert e.tag == tag, (e.tag, e.message)
    else:
        raise AssertionError(f"not refused with {tag}")


def eventually(condition):
    deadline = time.time() + 60
    while not condition():
        assert time.time() < deadline
        time.sleep(0.02)


with connect() as m:
    assert "module ieee802-dot1q-sched " in m.get_schema("ieee802-dot1q-sched").data
    with m.locked("candidate"):
        m.edit_config(target="candidate", config=edit(
            f'<bridge-port xmlns="{Q}bridge"><gate-parameter-table xmlns="{Q}sched-bridge">'
            '<gate-enabled>true</gate-enabled><config-change>true</config-change>'
            f'<admin-control-list>{entry(0, 32, 8000)}{entry(1, 223, 992000)}</admin-control-list>'
            '<admin-cycle-time><numerator>1</numerator><denominator>1000</denominator></admin-cycle-time>'
            '</gate-parameter-table></bridge-port>'))
        m.validate(source="candidate")
        assert "992000" not in m.get_config("running", ETH1).data_xml
        m.commit(confirmed=True, timeout="120")
        m.commit()
    eventually(lambda: "oper-control-list" in m.get(ETH1).data_xml)
    assert "Gi 1/2" not in m.get(ETH1).data_xml
    refused("unknown-element", m.edit_config, target="candidate", config=edit("<colour>red</colour>"))

    other = connect()
    other.lock("running")
    refused("lock-denied", m.lock, "running")
    m.kill_session(other.session_id)
    eventually(lambda: not other.connected)
    with m.locked("running"):
        m.copy_config(source="running", target="candidate")
