# The daemon logs in with this, and the emulated switches accept nothing else.
credentials:
  emulator: {username: admin, password_env: SWITCH_PASSWORD}
