// A lock that compares a guess with its key, one bit in each cycle.
// It stops at the first wrong bit, unless CONSTANT_TIME is defined.
module lock (
  input wire clk,
  input wire start,
  input wire [7:0] guess,
  input wire [7:0] key,
  output reg done = 0,
  output reg opened = 0
);
  reg busy = 0;
  reg wrong = 0;
  reg [2:0] position = 0;
  reg [7:0] difference = 0;

`ifdef CONSTANT_TIME
  wire last = position == 7;
`else
  wire last = position == 7 || difference[0];
`endif

  always @(posedge clk) begin
    done <= busy && last;
    opened <= busy && last && !wrong && !difference[0];
    if (busy) begin
      busy <= !last;
      wrong <= wrong || difference[0];
      position <= position + 1;
      difference <= difference >> 1;
    end else if (start) begin
      busy <= 1;
      wrong <= 0;
      position <= 0;
      difference <= guess ^ key;
    end
  end
endmodule
