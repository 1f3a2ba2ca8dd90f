// The back of a design: a unit that is done after one cycle if its operand is 0, and else after two.
module unit(input wire clk, input wire start, input wire [15:0] operand, output reg done = 0);
  reg slow = 0;

  always @(posedge clk) begin
    slow <= start && operand != 0;
    done <= start && operand == 0 || slow;
  end
endmodule
