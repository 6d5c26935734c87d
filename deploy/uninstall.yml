# ansible-playbook -i INVENTORY uninstall.yml --limit A_PI
---
- name: Remove pixelnode, and keep the patch and the scenes
  hosts: pixelnodes
  gather_facts: false
  become: true
  tasks:
    - name: Remove all else that the role has added
      ansible.builtin.import_role:
        name: pixelnode
        tasks_from: uninstall
