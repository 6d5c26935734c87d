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
pixelnode_inbox: "{{ pixelnode_patch_path | dirname }}/.pixelnode-fetched"

# The patch's files, by their names on the Pi. A scene with an absolute path is the Pi's own, as on a USB stick.
pixelnode_scene_names: "{{ pixelnode_sheet.scene_files | default([]) | reject('match', '/') }}"
pixelnode_file_names: "{{ ['patch.yaml'] + (pixelnode_sheet.layouts + pixelnode_scene_names) | map('normpath') | unique(case_sensitive=true) }}"
pixelnode_map_names: "{{ pixelnode_scene_names | map('normpath') | map('regex_replace', '$', '.map') }}"
pixelnode_shipped_scenes: "{{ pixelnode_scene_names | map('normpath') | unique(case_sensitive=true) | select('in', pixelnode_digests) }}"

# On the Pi. The scripts in files/ know the same places.
pixelnode_script_head: "{{ lookup('template', 'import_modules.j2') }}"
pixelnode_rollback_script: "{{ pixelnode_script_head }}{{ lookup('file', 'rollback.py') }}"
pixelnode_files_script: "{{ pixelnode_script_head }}{{ lookup('file', 'patch_files.py') }}"
pixelnode_release: /opt/pixelnode/releases/{{ pixelnode_release_name }}
pixelnode_trial: /run/pixelnode-deploy/trial
pixelnode_monitor_port: "{{ pixelnode_web_port | int or (pixelnode_sheet.web or {}).port | default(8512) }}"
pixelnode_buffer_bytes: 4194304
pixelnode_is_editable: "{{ (pixelnode_sheet.web or {}).edit | default(false) }}"

# What files/planning.py planned. Channel maps that were made on the node are fetched, but never stop a run.
pixelnode_takes_waiting_patch: "{{ pixelnode_keep_patch | bool and pixelnode_plan.removes_waiting }}"
pixelnode_leaves_waiting_patch: >-
  {{ pixelnode_plan is defined and pixelnode_plan.seen['patch.waiting.yaml'] is not none and not pixelnode_plan.removes_waiting }}
pixelnode_at_risk: "{{ [] if pixelnode_keep_patch | bool else pixelnode_plan.at_risk }}"
pixelnode_fetches: >-
  {{ pixelnode_if_edited == 'fetch' and not pixelnode_keep_patch | bool and pixelnode_fetched is not defined
     and (pixelnode_at_risk + pixelnode_plan.node_maps) | length > 0 }}

# What files/rollback.py put back.
pixelnode_rollback: "{{ pixelnode_restored.stdout | from_json }}"

# What files/network.py reported.
pixelnode_network: "{{ pixelnode_addressing.stdout | from_json }}"
pixelnode_static_address: "{{ pixelnode_network.static }}"
pixelnode_is_announced: "{{ pixelnode_announce | bool and pixelnode_web_host is not match('127[.]|localhost$|::1$') }}"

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
