---
- name: Make the release's own environment
  ansible.builtin.import_tasks: environment.yml
  vars:
    pixelnode_venv: "{{ pixelnode_release }}"
    pixelnode_compiles: "{{ pixelnode_wheelhouse | length == 0 }}"

- name: Send the wheelhouse as one file, which is many times faster
  when: pixelnode_wheelhouse | length > 0
  block:
    - name: Pack the wheelhouse
      ansible.builtin.shell:
        cmd: >-
          archive=$(mktemp) && tar -chf "$archive" {{ pixelnode_wheelhouse_files | map('quote') | join(' ') }}
          && echo "$archive"
        chdir: "{{ pixelnode_wheelhouse_path }}"
      environment:
        COPYFILE_DISABLE: "1" # or a Mac adds a hidden file for each
      delegate_to: localhost
      become: false
      vars:
        ansible_become: false
      register: pixelnode_archive
      changed_when: false

    - name: Unpack the wheelhouse
      ansible.builtin.unarchive:
        src: "{{ pixelnode_archive.stdout }}"
        dest: "{{ pixelnode_release }}/wheels"
        extra_opts: [--no-same-owner]
      diff: false
  always:
    - name: Remove the packed wheelhouse
      ansible.builtin.file:
        path: "{{ pixelnode_archive.stdout }}"
        state: absent
      delegate_to: localhost
      become: false
      vars:
        ansible_become: false
      diff: false
      when: pixelnode_archive.stdout | default('') | length > 0

# By its path, never by its name: whatever an index has under that name is not this project.
- name: Install the release
  ansible.builtin.command:
    argv: >-
      {{ [pixelnode_release ~ '/bin/pip', 'install', '--quiet', '--no-cache-dir', '--disable-pip-version-check']
         + (['--no-index', '--find-links=wheels'] if pixelnode_wheelhouse else [])
         + ['wheels/' ~ pixelnode_wheel_path | basename] }}
    chdir: "{{ pixelnode_release }}"
  register: pixelnode_pip
  changed_when: true
  failed_when: false

- name: Check that the release was installed
  ansible.builtin.assert:
    that: pixelnode_pip.rc == 0
    fail_msg: |-
      {{ pixelnode_pip.stderr_lines[-8:] | join('\n') }}
      {% if pixelnode_wheelhouse %}
      The wheelhouse may not suit this release or this Pi's system. Run wheels.yml on a Pi with the same system.
      {% else %}
      If this Pi has no internet, set pixelnode_wheelhouse and fill it with wheels.yml.
      {% endif %}
      The node was not changed.
    quiet: true

# survey.py takes a release that still has this folder to be unfinished.
- name: Remove the wheels
  ansible.builtin.file:
    path: "{{ pixelnode_release }}/wheels"
    state: absent
  diff: false
