"""The node's sockets and interfaces. Datagrams pass through unread."""
