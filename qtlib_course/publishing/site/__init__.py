"""The web edition: the stored notebooks and the students' manual as static pages, with explorers that need no kernel.

`build` is the place to start reading. It gets frames from `explorers`, makes `pages`, and writes both to a `folder`.
"""
