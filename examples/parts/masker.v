// The front: it masks a secret with a changing pattern, and sets the top bit unless GUARD is 0.
module masker #(parameter GUARD = 1) (
  input wire clk,
  input wire start,
  input wire [14:0] secret,
  output wire [15:0] operand
);
  reg [14:0] mask = 1;

  always @(posedge clk) if (start) mask <= {mask[13:0], mask[14] ^ mask[13]};
  assign operand = {GUARD != 0, secret ^ mask};
endmodule
