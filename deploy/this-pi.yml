# The inventory of `make install`. Variables of your own go into host_vars/localhost.yml, beside this file.
---
pixelnodes:
  hosts:
    localhost:
      ansible_connection: local
      ansible_pipelining: true
      pixelnode_keep_patch: true
