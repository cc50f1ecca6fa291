# The logins for the switches. A switch in a network file names one with "credential".
# This file holds no secret, only where each one is. A relative path starts at this
# file's directory. Restart the daemon after editing; it reads the secrets at each use.
credentials:
#  cabinet: {username: admin, key_file: cabinet.key}     # an SSH key with no passphrase
#  line: {username: admin, password_file: line.password}
#  lab: {username: admin, password_env: LAB_PASSWORD}    # set in cncd.env
