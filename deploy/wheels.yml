# ansible-playbook -i INVENTORY wheels.yml --limit A_PI_WITH_INTERNET
---
- name: Fill the wheelhouse, for Pis without internet
  hosts: pixelnodes
  gather_facts: false
  become: true
  serial: 1
  tasks:
    - name: Build the wheels on a Pi and fetch them
      ansible.builtin.import_role:
        name: pixelnode
        tasks_from: wheels
