// Much of what the conversion has to keep. No `if` tests an unknown value, where simulation would guess.
module stage #(parameter STEP = 1) (input clk, input [0:3] a, output reg [5:2] sum = 3);
  always @(posedge clk) sum <= sum + a[1:2] + STEP;
endmodule

module top (
  input clk, input [7:0] a, input [7:0] b, input [3:0] c,
  output [7:0] resets, ram, rom, choice, ranges, stages, chain, temporaries, small_ram, parts
);
  // Asynchronous set, reset and load, and a register that the reset leaves alone.
  reg set = 0, clear_n = 1, set_first = 0, clear_first = 1, kept = 0;
  reg [1:0] plain = 1;
  wire now = a[0] & a[1];
  always @(posedge clk) begin
    set <= a[2] & a[3] & !set & clear_n;
    clear_n <= !(b[2] & b[3] & !set & clear_n);
  end
  always @(posedge clk or posedge set or negedge clear_n)
    if (set) set_first <= 1; else if (!clear_n) set_first <= 0; else set_first <= b[0];
  always @(posedge clk or posedge set or negedge clear_n)
    if (!clear_n) clear_first <= 0; else if (set) clear_first <= 1; else clear_first <= b[1];
  always @(posedge clk or posedge now)
    if (now) plain <= 2; else begin plain <= plain + c[0]; kept <= c[1]; end
  assign resets = {set_first, clear_first, plain, kept};

  // Two writes to a memory that starts at 2, one of them to half a word, and reads past its ends.
  reg [7:0] words [2:11];
  reg [7:0] read = 0;
  integer i;
  initial for (i = 2; i < 12; i = i + 1) words[i] = 3 * i;
  always @(posedge clk) begin
    if (a[7]) words[c] <= b;
    if (b[7]) words[a[3:0]][3:0] <= c;
    read <= words[b[3:0]];
  end
  assign ram = read ^ words[c[2:0] + 2];

  reg [7:0] squares [0:15];
  initial for (i = 0; i < 16; i = i + 1) squares[i] = i * i;
  assign rom = squares[c];

  // Cases that overlap, and cases that are complete without a default.
  logic [3:0] first;
  logic [1:0] every, wild;
  always @* begin
    first = 0;
    (* parallel_case *) case (1'b1) a[0]: first = 1; a[1], a[2]: first = 2; b[0]: first = 0; b[1]: first = c; endcase
    case (c[1:0]) 0: every = a; 1: every = b; 2: every = 1; 3: every = c[3:2]; endcase
    casez (c) 4'b1???: wild = 0; 4'b?1?0: wild = 1; 4'b???1: wild = 2; default: wild = 3; endcase
  end
  assign choice = {first, every, wild};

  wire [0:7] upward = a;
  wire [3:-4] fraction = b;
  assign ranges = {upward[c[2:0]], upward[2:4], fraction[$signed(c[2:0])], fraction[0:-2]};

  for (genvar n = 0; n < 2; n = n + 1) begin : lane
    stage #(.STEP(n - 1)) unit (.clk, .a(a[4 * n +: 4]), .sum(stages[4 * n +: 4]));
  end

  // A bus that feeds its own higher bits.
  assign chain = {chain[6:0] & a[6:0] | b[6:0], c[0]};

  function automatic [3:0] ones(input [7:0] word);
    ones = 0;
    for (integer k = 0; k < 8; k = k + 1) if (word[k]) ones = ones + 1;
  endfunction
  reg [7:0] scratch = 0, total = 0;
  always @(posedge clk) begin
    scratch = a;
    if (c[0]) begin scratch = scratch + ones(b); if (c[1]) scratch = ~scratch; end
    total <= total ^ scratch;
  end
  assign temporaries = total;

  // Blocking writes make Yosys turn this memory into registers.
  reg [7:0] few [0:3];
  reg [7:0] fetched = 0, pieces = 0;
  initial for (i = 0; i < 4; i = i + 1) few[i] = i;
  always @(posedge clk) begin
    if (a[4]) few[c[1:0]] = b;
    fetched <= few[c[3:2]];
    pieces[c[1:0] * 2 +: 2] <= a[1:0];
  end
  assign small_ram = fetched, parts = pieces;
endmodule
