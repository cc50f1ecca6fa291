# yaml-language-server: $schema=network.schema.json
#
# A network to start from. Change it to match your plant, and check it with:
#
#   cncd plan network.yaml streams.csv
#
# Times and speeds carry a unit: 250us, 1.5ms, 100Mbps.
version: 1
name: line-1            # the name of the domain in the daemon

# A switch or a link can set each of these again. Every guarantee rests on
# them, so take them from the data sheets.
defaults:
  speed: 1Gbps
  propagation: 50ns     # the delay of a cable: about 5ns for each metre
  processing: 2us       # in a switch, from frame received to frame queued
  sync_error: 100ns     # how far a clock may be off, either way

# A name is enough to plan. To deploy, a switch also needs its address and a
# credential. "cncd emulate --write" fills these in for emulated switches.
switches:
  - name: sw1
    # address: 192.0.2.11:830   # its NETCONF server
    # credential: plant         # names a login in the daemon's settings file
    # profile: nxp-ls1028a      # the limits of its kind; the default is generic
  - name: sw2
  - name: sw3

# Stations send and receive. Each is taken to follow gPTP, unless it has
# "clock: free" or names one of the legacy systems.
stations:
  - name: plc
  - name: drive
  - name: io
  - name: camera
    # clock: press
  - name: hmi

# Machines that keep a time of their own:
# legacy_systems:
#   - {name: press, max_drift: 200ppm}

# An end is a station, or switch:port with the port's name on that switch.
links:
  - {a: "sw1:eth1", b: "sw2:eth1"}
  - {a: "sw2:eth2", b: "sw3:eth1"}
  - {a: "sw3:eth2", b: "sw1:eth2"}
  - {a: plc, b: "sw1:eth3"}
  - {a: hmi, b: "sw1:eth4"}
  - {a: drive, b: "sw2:eth3"}
  - {a: io, b: "sw3:eth3", speed: 100Mbps}
  - {a: camera, b: "sw3:eth4"}

# The streams are in streams.csv, which a spreadsheet program opens. They can
# stand here too, with the table's columns as keys:
# streams:
#   - {name: lamp, talker: plc, listeners: [io], period: 4ms, payload: 64, deadline: 1ms}
