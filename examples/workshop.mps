* A furniture workshop plans one week, for the most profit after 1,500 of fixed costs.
NAME          WORKSHOP
OBJSENSE
    MAX
ROWS
 N  profit
 L  timber
 L  joinery
 L  varnish
 G  contract
 L  seating
COLUMNS
    chairs    profit              45   timber               5
    chairs    joinery              2   varnish              1
    chairs    contract             1   seating              1
    tables    profit             160   timber              22
    tables    joinery              5   varnish              3
    tables    seating             -6
    shelves   profit              70   timber              12
    shelves   joinery            1.5   varnish              1
    desks     profit             190   timber              20
    desks     joinery              8   varnish              4
    desks     contract             1
    overtime  profit             -14   joinery             -1
RHS
    RHS       profit            1500   timber            1600
    RHS       joinery            400   varnish            240
    RHS       contract            90
BOUNDS
 UP BND       tables              30
 UP BND       shelves             50
 UP BND       desks               25
 UP BND       overtime            60
ENDATA
