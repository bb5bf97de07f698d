profile := Profile([8, 2.5, 0, 1/3], 15, 360)
schedule := Schedule([360, 360, 367.5, 1500 + 1/3])
