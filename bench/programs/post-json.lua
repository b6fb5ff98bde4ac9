-- For wrk: posts 1 kB of JSON.
local items = {}
for id = 10, 29 do
  items[#items + 1] = string.format('{"id":%d,"name":"item number %d","inStock":true}', id, id)
end
wrk.method = "POST"
wrk.body = '{"note":"twenty of them","items":[' .. table.concat(items, ",") .. "]}"
wrk.headers["Content-Type"] = "application/json"
