robots: {red: [6.5 mm, 6.5 mm], blue: c55}
groups: {carriers: [red, blue]}
places:
  dock: c14
  wet: {polygon: [[2, 0.5], [4.5, 0.5], [4.5, 2], [3, 3]]}
obstacles:
  - {box: [30 mm, 13 mm, 33 mm, 15 mm]}
  - {polygon: [[1, 4], [4, 4], [4, 7], [3.2, 7], [3.2, 4.8], [1, 4.8]]}
costs: {wet: 5, c20: 2}
task: F red@dock
soft:
  - {task: F[0,3] blue@c8, penalty: 20}
  - task: [F blue@c56, G atmost(1 of carriers)@wet]
    penalty: 7
