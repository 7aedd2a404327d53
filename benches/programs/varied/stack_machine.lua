-- Stresses a bytecode interpreter: an else-if chain over text opcodes, with push and pop on a stack.
local push, pop = table.insert, table.remove

local function execute(code, variables)
  local stack, pc = {}, 1
  while true do
    local op, operand = code[pc][1], code[pc][2]
    pc = pc + 1
    if op == "const" then
      push(stack, operand)
    elseif op == "load" then
      push(stack, variables[operand])
    elseif op == "store" then
      variables[operand] = pop(stack)
    elseif op == "add" then
      push(stack, pop(stack) + pop(stack))
    elseif op == "mul" then
      push(stack, pop(stack) * pop(stack))
    elseif op == "mod" then
      local right = pop(stack)
      push(stack, pop(stack) % right)
    elseif op == "less" then
      local right = pop(stack)
      push(stack, pop(stack) < right)
    elseif op == "dup" then
      push(stack, stack[#stack])
    elseif op == "jump" then
      pc = operand
    elseif op == "unless" then
      if not pop(stack) then pc = operand end
    elseif op == "halt" then
      return pop(stack)
    else
      error("unknown opcode " .. op)
    end
  end
end

-- Counts how often x = (x * x + i) % 10007 falls below 5000.
local program = {
  {"load", "i"}, {"load", "limit"}, {"less"}, {"unless", 26},
  {"load", "x"}, {"dup"}, {"mul"}, {"load", "i"}, {"add"}, {"const", 10007}, {"mod"},
  {"dup"}, {"store", "x"}, {"const", 5000}, {"less"}, {"unless", 21},
  {"load", "low"}, {"const", 1}, {"add"}, {"store", "low"},
  {"load", "i"}, {"const", 1}, {"add"}, {"store", "i"}, {"jump", 1},
  {"load", "low"}, {"halt"},
}
local variables = {i = 0, x = 2, low = 0, limit = io.read("*n")}
print("low " .. execute(program, variables))
print("x " .. variables.x)
