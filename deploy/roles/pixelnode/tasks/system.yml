# What suits every patch and release, and so is never rolled back.
---
- name: Add the user for drivers that need no root
  ansible.builtin.user:
    name: pixelnode
    system: true
    home: /nonexistent
    create_home: false
    shell: /usr/sbin/nologin

- name: Make the folder for the unit
  ansible.builtin.file:
    path: /usr/local/lib/systemd/system
    state: directory
    mode: "0755"

# Made on the Pi, so that it never passes through Ansible or its logs.
- name: Make the monitor's token
  ansible.builtin.command:
    argv: [python3, "-", token]
    stdin: "{{ pixelnode_files_script }}"
  register: pixelnode_token
  changed_when: pixelnode_token.rc == 0 and (pixelnode_token.stdout | from_json).changed

- name: Raise the limit on socket buffers
  ansible.builtin.copy:
    content: "net.core.rmem_max = {{ pixelnode_buffer_bytes }}\n"
    dest: /etc/sysctl.d/60-pixelnode.conf
    mode: "0644"

- name: Give the Pi 5's LED devices to that user
  ansible.builtin.copy:
    content: |
      KERNEL=="leds[0-3]", GROUP="pixelnode", MODE="0660"
    dest: /etc/udev/rules.d/99-zz-pixelnode.rules
    mode: "0644"

- name: Apply that to devices that are there already
  ansible.builtin.command:
    argv: [udevadm, trigger, --settle, "--sysname-match=leds[0-3]"]
  changed_when: true
  when: pixelnode_sheet is defined and pixelnode_sheet.access.devices | length > 0 and not pixelnode_pi.is_prepared
