-- One of OSRM's own profiles, with fewer places for a car to stop and with roads to avoid.
-- profile.py puts a line before this that defines STOCK and AVOID.
local stock = require(STOCK)
local Set = require('lib/set')
local avoided = Set(AVOID)
local motorways = Set { 'motorway', 'motorway_link' }
local at_street_level = Set { 'no', 'building_passage' }

local function setup()
  local profile = stock.setup()
  profile.classes = profile.classes or AVOID
  -- Each set costs a graph of its own. Avoided ways are excluded and not dropped, or OSRM would
  -- take an island for a scrap of road and move its sites to the mainland.
  profile.excludable = #AVOID > 0 and { avoided } or {}
  return profile
end

local function forbids_stopping(way)
  return motorways[way:get_value_by_key('highway') or '']
    or way:get_value_by_key('motorroad') == 'yes'
    or not at_street_level[way:get_value_by_key('tunnel') or 'no']
end

local function add_class(result, class)
  result.forward_classes[class] = true
  result.backward_classes[class] = true
end

local function process_way(profile, way, result, relations)
  stock.process_way(profile, way, result, relations)
  if result.forward_mode == mode.inaccessible and result.backward_mode == mode.inaccessible then
    return
  end
  if STOCK == 'car' and forbids_stopping(way) then
    result.is_startpoint = false
  end
  -- OSRM leaves car trains, a walker's ferries and tolls for cars alone without a class.
  if avoided.ferry and (result.forward_mode == mode.ferry or result.backward_mode == mode.ferry) then
    add_class(result, 'ferry')
  end
  if avoided.toll and (way:get_value_by_key('toll:motorcar') == 'yes'
    or way:get_value_by_key('toll:motor_vehicle') == 'yes') then
    add_class(result, 'toll')
  end
end

local own = {}
for name, step in pairs(stock) do own[name] = step end
own.setup, own.process_way = setup, process_way
return own
