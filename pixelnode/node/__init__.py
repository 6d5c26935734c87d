"""The running node: sockets, the frame loop, signals, reload and systemd."""
