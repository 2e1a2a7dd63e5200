// A welded bracket with two bushed bolt holes, in metres. Mesh it with: gmsh -2 bracket.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 0.003];
Rectangle(1) = {0, 0, 0, 0.03, 0.1};
Rectangle(2) = {0.03, 0.07, 0, 0.008, 0.03};
Rectangle(3) = {0.038, 0.07, 0, 0.052, 0.03};
Rectangle(4) = {0.09, 0.07, 0, 0.03, 0.03};
For k In {0:1}
  Disk(5 + k) = {0.015, 0.018 + 0.032*k, 0, 0.009};
  Disk(7 + k) = {0.015, 0.018 + 0.032*k, 0, 0.005};
EndFor
BooleanDifference{Surface{1, 5, 6}; Delete;}{Surface{7, 8}; Delete;}
BooleanFragments{Surface{:}; Delete;}{}

e = 1e-4;
bushings() = Surface In BoundingBox{0.005, 0.008, -e, 0.025, 0.06, e};
weld() = Surface In BoundingBox{0.03 - e, 0, -e, 0.038 + e, 1, e};
body() = Surface{:};
body() -= {bushings(), weld()};
Physical Surface("body", 1) = {body()};
Physical Surface("weld", 2) = {weld()};
Physical Surface("bushing", 3) = {bushings()};
Physical Surface("pad", 4) = Surface In BoundingBox{0.09 - e, 0, -e, 1, 1, e};
Physical Curve("bolts", 5) = Curve In BoundingBox{0.01 - e, 0.01, -e, 0.02 + e, 0.06, e};
Physical Curve("heater", 6) = Curve In BoundingBox{0.09 - e, 0.1 - e, -e, 1, 1, e};
Mesh.MeshSizeMax = size;
Mesh.MeshSizeFromCurvature = 16;
