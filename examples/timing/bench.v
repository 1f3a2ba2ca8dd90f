// Tries one guess against one PIN: vvp lock +pin=9 +guess=1 +dump=run.vcd
module bench;
  reg clk = 0, start = 1;
  reg [3:0] guess, pin;
  reg [1023:0] dump;
  wire done;

  lock dut (.clk(clk), .start(start), .guess(guess), .pin(pin), .done(done));

  always #5 clk = !clk;

  initial begin
    if (!$value$plusargs("pin=%d", pin) || !$value$plusargs("guess=%d", guess) || !$value$plusargs("dump=%s", dump))
      $fatal(1, "give +pin, +guess and +dump");
    $dumpfile(dump);
    $dumpvars(0, clk, start, guess, pin, done);
    #10 start = 0;
    #60 $finish;
  end
endmodule
