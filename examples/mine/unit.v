// A small unit whose status port was not meant to show the key.
module unit (
    input clk,
    input load,
    input add,
    input [31:0] data,
    input [31:0] key,
    output reg [31:0] masked = 0,
    output reg [31:0] held = 0,
    output [3:0] status
);
  always @(posedge clk) begin
    masked <= data ^ key;
    if (load) held <= data;
  end
  assign status = add ? data[3:0] + key[3:0] : data[3:0];
endmodule
