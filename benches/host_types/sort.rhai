// The list is `this`, because an argument would be a copy.
fn quicksort(low, high) {
    while low < high {
        let pivot = this[(low + high) / 2];
        let left = low;
        let right = high;
        while left <= right {
            while this[left] < pivot { left += 1; }
            while pivot < this[right] { right -= 1; }
            if left <= right {
                let item = this[left];
                this[left] = this[right];
                this[right] = item;
                left += 1;
                right -= 1;
            }
        }
        this.quicksort(low, right);
        low = left;
    }
}

fn sort_keys() {
    this.quicksort(0, this.len() - 1);
}
