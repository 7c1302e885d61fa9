{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt

-- What the library keeps of a list of CRDTs. A place goes once a greater place of its item is stable.
-- An item goes with all its places, and leaves no trace, once its deletion and its greatest place are
-- stable. The next place that stays gets a barrier, as in any list.
module Compaction.ItemList (n : ℕ) {Value : Crdt.Crdt n} (F : Compaction.Form.Form n Value) where

open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Data.List.Relation.Unary.All using (all?)
open import Data.Maybe.Base using (fromMaybe)
open import Relation.Nullary.Implication using (_→-dec_)
open import Relation.Nullary.Sum using (_⊎-dec_)
open import Clock n using (Id; Stamp; idOf; sender)
open import Lamport n using (Moment; _by_; _≺_; _≺?_; _≟Moment_)
open import Types.Rga n (Moment × Id) using (Element; name; value; newElement; splice; module Deleter)
open import Compaction.Rga n (Moment × Id) using (dropStable)
open import Types.Rga n (Maybe Moment) using (inserted; deleted)
open import Types.RemoveWins n Value using (Change; update; remove)
open import Types.ItemList n Value using (crdt)
open import Types.ItemList.Plan n Value using (planAmong)
open Compaction.Form n
private module V = Form F

-- A place holds its item, and the message that made it.
Place : Set
Place = Element

item : Place → Moment
item = proj₁ ∘ value

placedBy : Place → Id
placedBy = proj₂ ∘ value

-- The value or, once the item is deleted, the least message that deleted it.
data Entry : Set where
  holding : V.Kept → Entry
  deletedBy : Id → Entry

-- Of an item that it has never met, or has dropped, a replica knows nothing.
unknown : Entry
unknown = holding V.empty

record Kept : Set where
  constructor keeping
  field
    latest : ℕ
    order : List Place
    entry : Moment → Entry
open Kept public

isHolding : Entry → Bool
isHolding (holding _) = true
isHolding (deletedBy _) = false

valueOf : Entry → V.Kept
valueOf (holding v) = v
valueOf (deletedBy _) = V.empty

changeValue : (V.Kept → V.Kept) → Entry → Entry
changeValue f (holding v) = holding (f v)
changeValue _ (deletedBy i) = deletedBy i

Greatest : List Place → Place → Set
Greatest places y = All (λ z → item z ≡ item y → ¬ name y ≺ name z) places

greatest? : ∀ places y → Dec (Greatest places y)
greatest? places y = all? (λ z → (item z ≟Moment item y) →-dec ¬? (name y ≺? name z)) places

Stands : Kept → Place → Set
Stands l y = Greatest (order l) y × isHolding (entry l (item y)) ≡ true

stands? : ∀ l y → Dec (Stands l y)
stands? l y = greatest? (order l) y ×-dec isHolding (entry l (item y)) ≟Bool true

label : Place → Moment × Moment
label y = name y , item y

standing : Kept → List (Moment × Moment)
standing l = map label (filter (stands? l) (order l))

change : Change (Crdt.Crdt.Delta Value) → Stamp → Entry → Entry
change (update d) st = changeValue (V.act d st)
change remove st (holding _) = deletedBy (idOf st)
change remove st (deletedBy i) = deletedBy (Deleter.greater (idOf st) i)

-- No message deletes a place.
act : Crdt.Crdt.Delta crdt → Stamp → Kept → Kept
act (inj₁ (inserted anchor t moved)) st l = let a = t by sender st in
  keeping (t ⊔ latest l) (splice anchor (newElement a (fromMaybe a moved , idOf st)) (order l)) (entry l)
act (inj₁ (deleted _)) _ l = l
act (inj₂ (i , c)) st l =
  keeping (latest l) (order l) λ k → if does (i ≟Moment k) then change c st (entry l k) else entry l k

module _ (stable : Id → Bool) (l : Kept) where
  isStablyDeleted : Entry → Bool
  isStablyDeleted (holding _) = false
  isStablyDeleted (deletedBy i) = stable i

  -- The place is the greatest of an item that can go.
  Last : Place → Set
  Last z = stable (placedBy z) ≡ true × Greatest (order l) z × isStablyDeleted (entry l (item z)) ≡ true

  last? : ∀ z → Dec (Last z)
  last? z = stable (placedBy z) ≟Bool true ×-dec greatest? (order l) z
    ×-dec isStablyDeleted (entry l (item z)) ≟Bool true

  Covered : Place → Set
  Covered y = Any (λ z → item z ≡ item y × name y ≺ name z × stable (placedBy z) ≡ true) (order l)

  covered? : ∀ y → Dec (Covered y)
  covered? y = any? (λ z → item z ≟Moment item y ×-dec name y ≺? name z ×-dec stable (placedBy z) ≟Bool true) (order l)

  lastPlaces : List Place
  lastPlaces = filter last? (order l)

  among? : ∀ i places → Dec (Any (λ z → item z ≡ i) places)
  among? i = any? λ z → item z ≟Moment i

  -- Taking the last places as an argument lets a replay compute them once.
  reclaimWith : List Place → (compactValue : Moment → V.Kept → V.Kept) → Kept
  reclaimWith lasts compactValue = keeping (latest l)
    (dropStable (λ y → does (covered? y ⊎-dec among? (item y) lasts)) nothing (order l))
    λ i → if does (among? i lasts) then unknown else changeValue (compactValue i) (entry l i)

  reclaim : (compactValue : Moment → V.Kept → V.Kept) → Kept
  reclaim = reclaimWith lastPlaces

form : Form crdt
form = record
  { Kept = Kept
  ; empty = keeping 0 [] λ _ → unknown
  ; plan = λ o st l → planAmong (latest l) (standing l) (λ i o → V.plan o st (valueOf (entry l i))) o
  ; act = act
  ; view = λ q l → map (λ (_ , i) → i , V.view q (valueOf (entry l i))) (standing l)
  ; Drops = λ stable l l′ → ∃ λ compactValue →
      (∀ i v → V.Drops stable v (compactValue i v)) × l′ ≡ reclaim stable l compactValue
  }
