- id: tickproof-check
  name: tickproof check
  description: Fails on a violation, a conflict, an invalid file or an unknown answer.
  entry: tickproof check
  language: python
  files: (?i)\.tp$
  require_serial: true # it uses all cores itself

- id: tickproof-fmt
  name: tickproof fmt
  description: Lays out .tp files in the standard way.
  entry: tickproof fmt
  language: python
  files: (?i)\.tp$
  require_serial: true
