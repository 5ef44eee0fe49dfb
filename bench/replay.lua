-- Sends the requests in a file (separated by NUL) in turn, and prints wrk's figures as JSON.
local requests, position = {}, 0

function init(args)
  for text in io.open(args[1], "rb"):read("*a"):gmatch("%Z+") do
    requests[#requests + 1] = text
  end
end

function request()
  position = position % #requests + 1
  return requests[position]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"micros":%d,"p50":%d,"p99":%d,"max":%d,"refused":%d,"broken":%d}\n',
    summary.requests, summary.duration, latency:percentile(50), latency:percentile(99), latency.max,
    errors.status, errors.connect + errors.read + errors.write + errors.timeout))
end
