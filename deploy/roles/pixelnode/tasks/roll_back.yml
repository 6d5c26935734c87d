---
- name: Remember what went wrong
  ansible.builtin.set_fact:
    pixelnode_failure: "{{ ansible_failed_result.stderr | default(ansible_failed_result.msg, true) }}"

- name: Put back the release, the patch, the unit and the boot settings
  ansible.builtin.command:
    argv: [python3, "-", restore]
    stdin: "{{ pixelnode_rollback_script }}"
  register: pixelnode_restored
  changed_when: pixelnode_restored.rc == 0 and pixelnode_rollback.restored
  failed_when: false

- name: Bring back the node as it was
  when: pixelnode_restored.rc == 0 and pixelnode_rollback.restored
  block:
    - name: Take the same step again
      ansible.builtin.import_tasks: step.yml
  rescue:
    - name: Remember that this failed too
      ansible.builtin.set_fact:
        pixelnode_second_failure: "{{ ansible_failed_result.stderr | default(ansible_failed_result.msg, true) }}"

- name: Stop here, before the next node
  ansible.builtin.fail:
    msg: |-
      {{ pixelnode_failure }}
      {% if pixelnode_restored.rc != 0 %}
      The change could not be rolled back:
      {{ pixelnode_restored.stderr }}
      {% elif not pixelnode_rollback.restored and pixelnode_installed | default({}) is failed %}
      The node's patch was not changed.
      {% elif not pixelnode_rollback.restored %}
      There was nothing to roll back to. Run `sudo pixelnode doctor` on {{ inventory_hostname }}.
      {% elif pixelnode_second_failure is defined %}
      The change was rolled back, but the node is still not healthy:
      {{ pixelnode_second_failure }}
      Run `sudo pixelnode doctor` on {{ inventory_hostname }}.
      {% else %}
      The change was rolled back, and {{ inventory_hostname }} runs as before.
      {% endif %}
      {% if pixelnode_restored.rc == 0 and pixelnode_rollback.replaced %}
      What was saved on the node meanwhile is kept there, in {{ pixelnode_rollback.replaced | join(' and ') }}.
      New recordings are still in /etc/pixelnode/scenes, but the old patch does not name them.
      {% endif %}
      {% if pixelnode_takes_waiting_patch %}
      To do without the patch that waits, delete /etc/pixelnode/patch.waiting.yaml.
      {% endif %}
      {% if ansible_play_hosts_all | length > 1 %}
      The nodes after it were not touched.
      {% endif %}
