# All that the role has added goes, but for /etc/pixelnode and the records and replaced files in /var/lib/pixelnode.
---
- name: Look at the Pi
  ansible.builtin.import_tasks: survey.yml
  vars:
    pixelnode_release: /opt/pixelnode/current

- name: Stop the node, which leaves the LEDs dark
  ansible.builtin.systemd_service:
    name: pixelnode
    state: stopped
    enabled: false
  when: pixelnode_pi.has_unit

- name: Give the patch and its files back to root
  ansible.builtin.command:
    argv: [python3, "-", close]
    stdin: "{{ pixelnode_files_script }}"
  register: pixelnode_closed
  changed_when: pixelnode_closed.rc == 0 and (pixelnode_closed.stdout | from_json).changed

- name: Take our settings out of the boot files
  ansible.builtin.import_tasks: boot.yml
  vars:
    pixelnode_boot: {config: [], cmdline: []}

- name: Remove the service, the releases and their settings
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop:
    - /etc/avahi/services/pixelnode.service
    - /run/systemd/system/pixelnode.service
    - /usr/local/lib/systemd/system/pixelnode.service
    - /usr/local/bin/pixelnode
    - /opt/pixelnode
    - /run/pixelnode-deploy
    - /var/lib/pixelnode/incoming
    - /var/lib/pixelnode/outgoing
    - /var/lib/pixelnode/previous-scenes
    - /etc/sysctl.d/60-pixelnode.conf
    - /etc/udev/rules.d/99-zz-pixelnode.rules
    - /boot/firmware/overlays/pixelnode-dpi.dtbo
  diff: false

- name: Let systemd forget the service
  ansible.builtin.systemd_service:
    daemon_reload: true

- name: Remove the user
  ansible.builtin.user:
    name: pixelnode
    state: absent

- name: Take away the addresses that the role added
  ansible.builtin.include_tasks: network.yml
  vars:
    pixelnode_removes_addresses: true

- name: Say what is left
  ansible.builtin.debug:
    msg: >-
      {{ ['pixelnode is removed. Its patch, layouts, scenes and token stay in /etc/pixelnode, where a new install finds them.']
         + (['The boot settings are as they were from the next reboot on.']
            if pixelnode_config_txt is changed or pixelnode_cmdline_txt is changed else [])
         + pixelnode_network.notes }}
  when: not ansible_check_mode
