---
# Not in /etc, so that a copy in /run can stand in for it until a reboot.
- name: Write the unit
  ansible.builtin.template:
    src: pixelnode.service.j2
    dest: /usr/local/lib/systemd/system/pixelnode.service
    mode: "0644"

- name: Put the release on the path
  ansible.builtin.file:
    src: "{{ item.target }}"
    dest: "{{ item.link }}"
    state: link
    force: true
    follow: false
  loop:
    - {link: /opt/pixelnode/current, target: "{{ pixelnode_release }}"}
    - {link: /usr/local/bin/pixelnode, target: /opt/pixelnode/current/bin/pixelnode}
  when: pixelnode_pi.links.get(item.link) != item.target and not ansible_check_mode

# Without its line in config.txt an overlay does nothing, so a rollback leaves it.
- name: Compile our own overlays
  ansible.builtin.shell:
    cmd: >-
      cd /run/pixelnode-deploy && dtc -@ -q -O dtb -o overlay - && if ! cmp -s overlay {{ pixelnode_overlay }};
      then install -D -m 0644 overlay {{ pixelnode_overlay }} && echo written; fi
    stdin: "{{ item.value }}"
  vars:
    pixelnode_overlay: /boot/firmware/overlays/{{ item.key }}.dtbo
  loop: "{{ pixelnode_sheet.boot.overlays | default({}) | dict2items }}"
  loop_control:
    label: "{{ item.key }}"
  register: pixelnode_compiled
  changed_when: pixelnode_compiled.stdout | default('') == 'written'

- name: Write the boot settings
  ansible.builtin.import_tasks: boot.yml
  vars:
    pixelnode_boot: "{{ pixelnode_sheet.boot }}"
