local floor = math.floor

local function quicksort(items, low, high)
    while low < high do
        local pivot = items[floor((low + high) / 2)]
        local left, right = low, high
        while left <= right do
            while items[left] < pivot do left = left + 1 end
            while pivot < items[right] do right = right - 1 end
            if left <= right then
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
            end
        end
        quicksort(items, low, right)
        low = left
    end
end

return function(items)
    quicksort(items, 1, #items)
end
