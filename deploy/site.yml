# ansible-playbook -i INVENTORY site.yml
---
- name: Check every patch before any Pi is touched
  hosts: pixelnodes
  gather_facts: false
  any_errors_fatal: true
  tasks:
    - name: Check the patch and the release
      ansible.builtin.import_role:
        name: pixelnode
        tasks_from: check

- name: Bring the nodes up to date, and stop at the first that fails
  hosts: pixelnodes
  gather_facts: false
  become: true
  serial: 1
  roles:
    - pixelnode
