// The masker feeds the unit.
module whole #(parameter GUARD = 1) (input wire clk, input wire start, input wire [14:0] secret, output wire done);
  wire [15:0] operand;

  masker #(GUARD) front(clk, start, secret, operand);
  unit back(clk, start, operand, done);
endmodule
