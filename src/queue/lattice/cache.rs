//! Results that are made once, when first asked for.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::support::Result;

pub struct Cache<K, V>(Mutex<BTreeMap<K, Arc<V>>>);

impl<K: Ord, V> Cache<K, V> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    /// Other threads wait for it, so `make` must not start parallel work or use this cache.
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = known.get(&key) {
            return Ok(value.clone());
        }
        let value = Arc::new(make()?);
        known.insert(key, value.clone());
        Ok(value)
    }
}
