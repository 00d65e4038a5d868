-- Run after the set-up of docs/editors.md, with a .tp file open. Prints what the user would see, as JSON.
local function look()
  assert(vim.wait(120000, function() return #vim.diagnostic.get(0) > 0 end), "no diagnostics came")
  local seen = { underlined = {} }
  for _, each in ipairs(vim.diagnostic.get(0)) do
    local line = vim.api.nvim_buf_get_lines(0, each.lnum, each.lnum + 1, true)[1]
    seen.underlined[each.code] = line:sub(each.col + 1, each.end_col)
  end

  vim.fn.search("später")
  local editing = vim.api.nvim_get_current_win()
  vim.lsp.buf.hover()
  assert(vim.wait(120000, function() return #vim.api.nvim_list_wins() > 1 end), "no hover came")
  for _, window in ipairs(vim.api.nvim_list_wins()) do
    if window ~= editing then
      seen.hover = table.concat(vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, true), "\n")
    end
  end
  return seen
end

local worked, seen = pcall(look)
io.stdout:write(vim.fn.json_encode(worked and seen or { failure = seen }))
vim.cmd("qall!")
