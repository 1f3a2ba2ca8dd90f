// Writes one run as a dump. `make.sh` makes the samples from it.
module tb;
  reg clk = 0, a; reg [11:0] d = 1; reg [2:0] slow; reg quiet = 1; real volts = 0.5; event tick; integer n;
  wire twin = a; wire [11:0] copy = d;
  initial begin
    $dumpfile(`FILE); $dumpvars;
    for (n = 0; n < `STEPS; n = n + 1) begin
      #5 clk = 1;
      a <= n % 7 == 3 ? 1'bz : d[3]; d <= n % 16 == 15 ? 1 : {d[10:0], d[11] ^ d[2] ^ d[0]};
      if (n % 20 == 9) begin slow <= n % 40 == 9 ? 3'b1x0 : 3'b011; volts = volts * 2; -> tick; end
      #5 clk = 0;
      if (n == `STEPS / 2) $dumpflush;
`ifdef OFF
      if (n == `OFF) #2 $dumpoff;
      if (n == `ON) #2 $dumpon;
`endif
    end
    #3 volts = 0;
  end
endmodule
