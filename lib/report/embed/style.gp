set encoding utf8
set datafile separator whitespace
set border 3 back linecolor rgb '#59636e'
set tics out nomirror scale 0.5 textcolor rgb '#30363d'
set grid back linetype 1 linewidth 0.6 linecolor rgb '#e3e6ea'
set key tmargin left horizontal Left reverse samplen 1.5 width 1
set errorbars 0.6
set clip two
set xtics offset 0, 0.3
set ytics offset 0.4, 0
set xlabel offset 0, 0.6
