<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">
  <interface>
    <name>Gi 1/1</name>
    <type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type>
    <bridge-port xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge">
      <bridge-name>br0</bridge-name>
      <component-name>c0</component-name>
      <traffic-class><traffic-class-table>
        <number-of-traffic-classes>8</number-of-traffic-classes>
        <priority7>7</priority7>
      </traffic-class-table></traffic-class>
      <gate-parameter-table xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched-bridge">
        <gate-enabled>true</gate-enabled>
        <admin-control-list xmlns:s="urn:ieee:std:802.1Q:yang:ieee802-dot1q-sched">
          <gate-control-entry>
            <index>0</index>
            <operation-name>s:set-gate-states</operation-name>
            <time-interval-value>8000</time-interval-value>
            <gate-states-value>32</gate-states-value>
          </gate-control-entry>
        </admin-control-list>
        <admin-cycle-time><numerator>1</numerator><denominator>1000</denominator></admin-cycle-time>
        <supported-list-max>1</supported-list-max>
        <supported-cycle-max><numerator>2</numerator><denominator>2000</denominator></supported-cycle-max>
        <supported-interval-max>10000</supported-interval-max>
      </gate-parameter-table>
    </bridge-port>
  </interface>
</interfaces>
<bridges xmlns="urn:ieee:std:802.1Q:yang:ieee802-dot1q-bridge">
  <bridge>
    <name>br0</name>
    <address>02-00-00-00-00-01</address>
    <bridge-type>customer-vlan-bridge</bridge-type>
    <component>
      <name>c0</name>
      <type>c-vlan-component</type>
      <filtering-database>
        <filtering-entry>
          <database-id>1</database-id>
          <vids>100</vids>
          <address>01-00-5E-00-00-01</address>
          <port-map>
            <port-ref>1</port-ref>
            <static-filtering-entries><control-element>forward</control-element></static-filtering-entries>
          </port-map>
        </filtering-entry>
      </filtering-database>
    </component>
  </bridge>
</bridges>
