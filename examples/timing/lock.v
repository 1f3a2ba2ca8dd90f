// A lock that compares a 4-bit guess with its secret PIN, one bit in each cycle.
// It gives up at the first wrong bit, so the time to `done` tells how many bits were right.
// Compile with -DFIXED for a lock that always looks at all four.
module lock (
    input            clk,
    input            start,
    input      [3:0] guess,
    input      [3:0] pin,
    output reg       done = 0
);
  reg       busy = 0;
  reg [1:0] index = 0;

`ifdef FIXED
  wire give_up = 0;
`else
  wire give_up = guess[index] != pin[index];
`endif

  always @(posedge clk) begin
    done <= 0;
    if (start) begin
      busy  <= 1;
      index <= 0;
    end else if (busy && (give_up || index == 3)) begin
      busy <= 0;
      done <= 1;
    end else if (busy) begin
      index <= index + 1;
    end
  end
endmodule
