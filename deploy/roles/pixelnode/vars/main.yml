---
# On the control machine.
pixelnode_base: "{{ inventory_dir | default(playbook_dir, true) }}"
pixelnode_patch_path: "{{ [pixelnode_base, pixelnode_patch | expanduser] | path_join }}"
pixelnode_wheelhouse_path: "{{ [pixelnode_base, pixelnode_wheelhouse | expanduser] | path_join }}"
pixelnode_wheelhouse_files: >-
  {{ query('fileglob', pixelnode_wheelhouse_path ~ '/*.whl') | map('basename') | reject('match', 'pixelnode-') | sort
     if pixelnode_wheelhouse else [] }}
pixelnode_git_source: "git+{{ pixelnode_git_url }}@{{ pixelnode_git_ref }}"
pixelnode_git_cache: >-
  {{ lookup('env', 'XDG_CACHE_HOME') or '~/.cache' | expanduser }}/pixelnode/{{ pixelnode_git_source | hash('sha1') }}
pixelnode_wheel_path: >-
  {{ [pixelnode_base, pixelnode_wheel | expanduser] | path_join if pixelnode_wheel
     else query('fileglob', pixelnode_git_cache ~ '/pixelnode-*.whl') | first | default(pixelnode_git_cache) }}

# On the Pi. files/rollback.py knows the same places.
pixelnode_rollback_script: "{{ lookup('file', 'rollback.py') }}"
pixelnode_release: /opt/pixelnode/releases/{{ pixelnode_release_name }}
pixelnode_trial: /run/pixelnode-deploy/trial
pixelnode_monitor_port: "{{ pixelnode_web_port | int or (pixelnode_sheet.web or {}).port | default(8512) }}"
pixelnode_buffer_bytes: 4194304

# What doctor found with the new release and patch, before anything was changed.
pixelnode_findings: "{{ pixelnode_report.findings | default([]) | selectattr('level', 'in', ['warning', 'error']) }}"
pixelnode_boot_findings: "{{ pixelnode_findings | selectattr('boot_setting') }}"

# A reboot helps only if the boot files have changed since the last one.
pixelnode_reboot_is_due: "{{ pixelnode_boot_findings | length > 0 and pixelnode_changes.boot_since_start }}"
pixelnode_reboots: "{{ pixelnode_reboot_is_due and pixelnode_allow_reboot | bool }}"
pixelnode_waits_for_reboot: >-
  {{ pixelnode_reboot_is_due and not pixelnode_reboots and 'error' in pixelnode_boot_findings | map(attribute='level') }}

# Until activate.yml has chosen one.
pixelnode_step: nothing
