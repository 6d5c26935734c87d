# The inventory's files against the node's. Neither silently undoes the other.
---
- name: Compare the patch, its layouts and its scenes with the node's
  ansible.builtin.command:
    argv: [python3, "-", compare, "{{ pixelnode_arguments | to_json }}"]
    stdin: "{{ pixelnode_files_script }}"
  vars:
    pixelnode_arguments:
      wanted: "{{ pixelnode_digests }}"
      scenes: "{{ pixelnode_shipped_scenes }}"
      replaces: "{{ pixelnode_if_edited == 'replace' }}"
  register: pixelnode_compared
  changed_when: false
  check_mode: false

- name: Remember what differs
  ansible.builtin.set_fact:
    pixelnode_plan: "{{ pixelnode_compared.stdout | from_json }}"

- name: Check that nothing made on the node would be lost
  ansible.builtin.assert:
    that: pixelnode_at_risk | length == 0 or pixelnode_if_edited == 'replace' or pixelnode_fetches
    fail_msg: |-
      Edited or made on {{ inventory_hostname }}, and not the same here: {{ pixelnode_at_risk | join(', ') }}.
      The node was not changed. Run again, and say which version counts:
        make deploy EDITED=fetch      the node's: it is copied here, and yours is kept beside it
        make deploy EDITED=replace    yours: the node's is kept on the Pi, in /var/lib/pixelnode/replaced
      Add LIMIT={{ inventory_hostname }} to choose for this node alone. For ansible-playbook it is
      -e pixelnode_if_edited=fetch or replace.
    quiet: true
