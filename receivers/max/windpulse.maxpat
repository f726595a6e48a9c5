{
  "patcher": {
    "fileversion": 1,
    "appversion": {"major": 8, "minor": 0, "revision": 0, "architecture": "x64", "modernui": 1},
    "classnamespace": "box",
    "rect": [60.0, 80.0, 1000.0, 340.0],
    "boxes": [
      {"box": {"id": "obj-1", "maxclass": "comment", "numinlets": 1, "numoutlets": 0, "patching_rect": [20.0, 15.0, 600.0, 20.0], "text": "Receives windpulse on the UDP port given as the argument. See windpulse.maxhelp."}},
      {"box": {"id": "obj-2", "maxclass": "newobj", "numinlets": 1, "numoutlets": 1, "patching_rect": [20.0, 50.0, 100.0, 22.0], "outlettype": [""], "text": "udpreceive #1"}},
      {"box": {"id": "obj-3", "maxclass": "newobj", "numinlets": 10, "numoutlets": 10, "patching_rect": [20.0, 190.0, 940.0, 22.0], "outlettype": ["", "", "", "", "", "", "", "", "", ""], "text": "route /windpulse/play /windpulse/voiced /windpulse/f0 /windpulse/note /windpulse/scaled/level /windpulse/scaled/blowing /windpulse/scaled/embouchure /windpulse/scaled/closing_rate /windpulse/pulse"}},
      {"box": {"id": "obj-4", "maxclass": "newobj", "numinlets": 1, "numoutlets": 1, "patching_rect": [200.0, 80.0, 30.0, 22.0], "outlettype": ["bang"], "text": "t b"}},
      {"box": {"id": "obj-5", "maxclass": "newobj", "numinlets": 2, "numoutlets": 1, "patching_rect": [200.0, 110.0, 70.0, 22.0], "outlettype": ["bang"], "text": "delay 1500"}},
      {"box": {"id": "obj-6", "maxclass": "message", "numinlets": 2, "numoutlets": 1, "patching_rect": [200.0, 140.0, 290.0, 22.0], "outlettype": [""], "text": "/windpulse/voiced 0., /windpulse/scaled/level 0."}},
      {"box": {"id": "obj-7", "maxclass": "comment", "numinlets": 1, "numoutlets": 0, "patching_rect": [280.0, 110.0, 430.0, 20.0], "text": "If windpulse or the network goes in the middle of a note, the note ends."}},
      {"box": {"id": "obj-8", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [20.0, 270.0, 30.0, 30.0], "comment": "play: note and velocity; velocity 0 ends the note", "index": 1}},
      {"box": {"id": "obj-9", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [122.0, 270.0, 30.0, 30.0], "comment": "voiced: 1 while a note sounds", "index": 2}},
      {"box": {"id": "obj-10", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [224.0, 270.0, 30.0, 30.0], "comment": "f0: Hz", "index": 3}},
      {"box": {"id": "obj-11", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [326.0, 270.0, 30.0, 30.0], "comment": "note: MIDI number, with a fraction", "index": 4}},
      {"box": {"id": "obj-12", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [428.0, 270.0, 30.0, 30.0], "comment": "scaled/level: 0 to 1", "index": 5}},
      {"box": {"id": "obj-13", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [530.0, 270.0, 30.0, 30.0], "comment": "scaled/blowing: 0 to 1", "index": 6}},
      {"box": {"id": "obj-14", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [632.0, 270.0, 30.0, 30.0], "comment": "scaled/embouchure: 0 to 1", "index": 7}},
      {"box": {"id": "obj-15", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [734.0, 270.0, 30.0, 30.0], "comment": "scaled/closing_rate: 0 to 1", "index": 8}},
      {"box": {"id": "obj-16", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [836.0, 270.0, 30.0, 30.0], "comment": "pulse: one period, as 64 floats from 0 to 1", "index": 9}},
      {"box": {"id": "obj-17", "maxclass": "outlet", "numinlets": 1, "numoutlets": 0, "patching_rect": [938.0, 270.0, 30.0, 30.0], "comment": "any other message, with its address", "index": 10}}
    ],
    "lines": [
      {"patchline": {"source": ["obj-2", 0], "destination": ["obj-3", 0]}},
      {"patchline": {"source": ["obj-2", 0], "destination": ["obj-4", 0]}},
      {"patchline": {"source": ["obj-4", 0], "destination": ["obj-5", 0]}},
      {"patchline": {"source": ["obj-5", 0], "destination": ["obj-6", 0]}},
      {"patchline": {"source": ["obj-6", 0], "destination": ["obj-3", 0]}},
      {"patchline": {"source": ["obj-3", 0], "destination": ["obj-8", 0]}},
      {"patchline": {"source": ["obj-3", 1], "destination": ["obj-9", 0]}},
      {"patchline": {"source": ["obj-3", 2], "destination": ["obj-10", 0]}},
      {"patchline": {"source": ["obj-3", 3], "destination": ["obj-11", 0]}},
      {"patchline": {"source": ["obj-3", 4], "destination": ["obj-12", 0]}},
      {"patchline": {"source": ["obj-3", 5], "destination": ["obj-13", 0]}},
      {"patchline": {"source": ["obj-3", 6], "destination": ["obj-14", 0]}},
      {"patchline": {"source": ["obj-3", 7], "destination": ["obj-15", 0]}},
      {"patchline": {"source": ["obj-3", 8], "destination": ["obj-16", 0]}},
      {"patchline": {"source": ["obj-3", 9], "destination": ["obj-17", 0]}}
    ]
  }
}
