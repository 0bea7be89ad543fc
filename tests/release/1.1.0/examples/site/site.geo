// A made-up site: a section of ground, 60 m long and about 14 m deep, that slopes toward a river.
// site.msh comes from: gmsh -2 site.geo
h = 0.7;

// The base, the two faces of the clay, and the surface.
Point(1) = {0, -14, 0, 2 * h};  Point(2) = {60, -14, 0, 2 * h};
Point(3) = {0, -7, 0, h};       Point(4) = {28, -8.5, 0, h};  Point(5) = {60, -8, 0, h};
Point(6) = {0, -5, 0, h};       Point(7) = {28, -6, 0, h};    Point(8) = {60, -7, 0, h};
Point(9) = {0, 0, 0, h};        Point(10) = {8, 0, 0, h};     Point(11) = {18, 0, 0, h};
Point(12) = {45, -1, 0, h};     Point(13) = {60, -3, 0, h};

Line(1) = {1, 2};    Spline(2) = {3, 4, 5};  Spline(3) = {6, 7, 8};
Line(4) = {9, 10};   Line(5) = {10, 11};     Line(6) = {11, 12};  Line(7) = {12, 13};
Line(8) = {1, 3};    Line(9) = {3, 6};       Line(10) = {6, 9};
Line(11) = {2, 5};   Line(12) = {5, 8};      Line(13) = {8, 13};

Curve Loop(1) = {3, 13, -7, -6, -5, -4, -10};  Plane Surface(1) = {1};
Curve Loop(2) = {2, 12, -3, -9};               Plane Surface(2) = {2};
Curve Loop(3) = {1, 11, -2, -8};               Plane Surface(3) = {3};

Physical Surface("sand", 1) = {1};
Physical Surface("clay", 2) = {2};
Physical Surface("gravel", 3) = {3};

Physical Curve("pond", 11) = {5};
Physical Curve("river", 12) = {7, 13};
Physical Curve("spring", 13) = {11};
Physical Curve("closed", 14) = {1, 4, 6, 8, 9, 10, 12};
