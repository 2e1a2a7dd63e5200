// A plate with a hole and two inserts. Mesh it with: gmsh -2 bracket.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 0.055];
Rectangle(1) = {0, 0, 0, 2, 1, 0.15};
Disk(2) = {1, 0.5, 0, 0.2};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Disk(4) = {0.42, 0.5, 0, 0.24};
Rectangle(5) = {1.38, 0.25, 0, 0.4, 0.5};
BooleanFragments{Surface{3, 4, 5}; Delete;}{}
Physical Surface("plate", 1) = {6};
Physical Surface("plug", 2) = {4};
Physical Surface("patch", 3) = {5};
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
