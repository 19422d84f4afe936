"""The inputs that the fuzzers start from, and that the tests replay."""

TEXTS = [
    b"x\n1.5\n-2\nNA\n.25e3\n",
    b'id,"a ""b""",x\r\n1,"p,\nq",2.50\r\n2,,3\r\n',
    b"Title\n\nname;x\na;98,50\nb;1.022,27\nTotal;5\n",
    b"# x y\n 1  2.5\n# note\n 3\t4\n",
    b"\xef\xbb\xbfsep=|\na|b\n(m)|[s]\n(1.5)|2-\n\xe2\x88\x923|inf",
    b"Gr\xf6\xdfe\tn\r1\xa0234,5\t#N/A\r7\t8\r",
    "\ufeffa,b\n1,2.5\n3,4\n".encode("utf-16-le"),
    b'"a" "b"\n"1" 0.5 2\n"2" 1.5 3\n',
    b",0,1\n0,0.5,1.5,\n1,2.5\n",
    b"x\n0,5\n1,25\n9007199254740992\n",
    b'x,at,kind\n1,2024-01-31T09:30:00.5+01:00,"a, b"\n2,2024-07-01T00:00:00Z,None\n3,,NA\n',
    b"x;day;took\n1;31 Jan 2024;-1 days +23:00:00\n2;1 February 2024;5 days\n",
    b"a,x\n---,--\np,1.25\nq,2.5\nSubtotal,3.75\na,x\nr,4\ns,7\nMean,5.5\n\n1,A note.\n",
]

SPECS = [
    "norm",
    "gamma(a=2.5, scale=3)",
    "stats.uniform(-1/2, pi)",
    "Binomial(n=10, p=0.5)",
    "Normal(mu=1, sigma=2)",
    "poisson(3, loc=-5)",
    "poisson_binom([0.1, 0.5])",
    "hypergeom(20, 7, 12)",
    "truncnorm(-inf, 1e3)",
]
