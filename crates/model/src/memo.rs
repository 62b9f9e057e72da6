//! The last result of a calculation, which readings at a steady interval ask for again and again.

#[derive(Clone, Copy, Debug)]
pub struct Memo<Key, Value>(Option<(Key, Value)>);

impl<Key, Value> Default for Memo<Key, Value> {
    fn default() -> Self {
        Self(None)
    }
}

impl<Key: PartialEq, Value> Memo<Key, Value> {
    /// The result must depend on nothing but the `key`.
    #[inline]
    pub fn get(&mut self, key: Key, calculate: impl FnOnce(&Key) -> Value) -> &Value {
        if self.0.as_ref().is_some_and(|(known, _)| *known != key) {
            self.0 = None;
        }
        let (_, value) = self.0.get_or_insert_with(|| {
            let value = calculate(&key);
            (key, value)
        });
        value
    }
}
