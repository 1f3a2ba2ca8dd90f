// A lock that compares a guess with its key, one bit in each cycle.
// It stops at the first wrong bit, unless CONSTANT_TIME is set.
module lock #(parameter CONSTANT_TIME = 0) (
  input wire clk,
  input wire rst_n,
  input wire start,
  input wire [7:0] guess,
  input wire [7:0] key,
  output reg done,
  output reg opened
);
  reg busy, wrong;
  reg [2:0] position;
  reg [7:0] difference;

  wire last = position == 7 || (!CONSTANT_TIME && difference[0]);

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
    if (!rst_n) {busy, done, opened} <= 0;
  end
endmodule
