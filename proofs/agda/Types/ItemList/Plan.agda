{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- An operation on a list of CRDTs is prepared from the latest time and the items that stand. It
-- names no hidden place and no deleted item.
module Types.ItemList.Plan (n : ℕ) (Value : Crdt.Crdt n) where

open import Data.List.Base using (drop; head)
open import Lamport n using (Moment)
open import Types.Rga n (Maybe Moment) as Rga
  using (Element; element; name; deleter; elements; latest; inserted; visibleAt)
open import Types.RemoveWins n Value as Cell using (remove)
open import Types.ItemList n Value
open Crdt.Crdt crdt using (Delta; prepare)
private module V = Crdt.Crdt Value

private variable
  A B : Set

nth : ℕ → List A → Maybe A
nth p = head ∘ drop p

label : Element → Moment × Moment
label y = name y , itemOf y

-- The list has the place and the item of each that stands.
module _ (time : ℕ) (stand : List (Moment × Moment)) where
  placeAmong : ℕ → Maybe Moment → Maybe Delta
  placeAmong zero moved = just (inj₁ (inserted nothing (suc time) moved))
  placeAmong (suc p) moved = nth p stand >>= λ (a , _) → just (inj₁ (inserted (just a) (suc time) moved))

  planAmong : (planValue : Moment → V.Op → Maybe V.Delta) → ItemOp → Maybe Delta
  planAmong _ (insert p) = placeAmong p nothing
  planAmong _ (move p before) = nth p stand >>= λ (_ , i) → placeAmong before (just i)
  planAmong _ (delete p) = nth p stand >>= λ (_ , i) → just (inj₂ (i , remove))
  planAmong planValue (update p o) =
    nth p stand >>= λ (_ , i) → mapMaybe (λ d → inj₂ (i , Cell.update d)) (planValue i o)

  data Planned : Delta → Set where
    places : ∀ {anchor moved} → (∀ {a} → anchor ≡ just a → ∃ λ i → (a , i) ∈ stand) →
      (∀ {i} → moved ≡ just i → ∃ λ a → (a , i) ∈ stand) → Planned (inj₁ (inserted anchor (suc time) moved))
    changes : ∀ {a i c} → (a , i) ∈ stand → Planned (inj₂ (i , c))

private
  nth-∈ : ∀ p (xs : List A) {x} → nth p xs ≡ just x → x ∈ xs
  nth-∈ zero (_ ∷ _) refl = here refl
  nth-∈ (suc p) (_ ∷ xs) eq = there (nth-∈ p xs eq)

  nth-map : ∀ (f : A → B) p xs → nth p (map f xs) ≡ mapMaybe f (nth p xs)
  nth-map _ zero [] = refl
  nth-map _ (suc _) [] = refl
  nth-map _ zero (_ ∷ _) = refl
  nth-map f (suc p) (_ ∷ xs) = nth-map f p xs

  placed : ∀ t stand p moved {d} → (∀ {i} → moved ≡ just i → ∃ λ a → (a , i) ∈ stand) →
    placeAmong t stand p moved ≡ just d → Planned t stand d
  placed _ _ zero _ stands refl = places (λ ()) stands
  placed _ stand (suc p) _ stands eq with _ , found , refl ← >>=-just⁻ (nth p stand) eq =
    places (λ { refl → _ , nth-∈ p stand found }) stands

planned : ∀ t stand planValue o {d} → planAmong t stand planValue o ≡ just d → Planned t stand d
planned t stand _ (insert p) = placed t stand p nothing λ ()
planned t stand _ (move p before) eq with (a , i) , found , rest ← >>=-just⁻ (nth p stand) eq =
  placed t stand before (just i) (λ { refl → a , nth-∈ p stand found }) rest
planned _ stand _ (delete p) eq with _ , found , refl ← >>=-just⁻ (nth p stand) eq = changes (nth-∈ p stand found)
planned _ stand planValue (update p o) eq
  with (_ , i) , found , rest ← >>=-just⁻ (nth p stand) eq
  with _ , _ , refl ← mapMaybe-just⁻ (planValue i o) rest = changes (nth-∈ p stand found)

plan-cong : ∀ t stand {f g} → (∀ {a i} → (a , i) ∈ stand → ∀ o → f i o ≡ g i o) →
  ∀ o → planAmong t stand f o ≡ planAmong t stand g o
plan-cong _ _ _ (insert _) = refl
plan-cong _ _ _ (move _ _) = refl
plan-cong _ _ _ (delete _) = refl
plan-cong _ stand same (update p o) =
  >>=-cong {a? = nth p stand} refl λ found → cong (mapMaybe _) (same (nth-∈ p stand found) o)

Undeleted : List Element → Set
Undeleted = All λ y → deleter y ≡ nothing

private
  data Found (ys : List Element) : Maybe ℕ → Maybe Element → Set where
    missing : Found ys nothing nothing
    found : ∀ {k y} → visibleAt k ys ≡ just (name y) → Found ys (just (suc k)) (just y)

  further : ∀ {a r v ys k? y?} → Found ys k? y? → Found (element a r v nothing ∷ ys) (mapMaybe suc k?) y?
  further missing = missing
  further (found eq) = found eq

  finds : ∀ p s ys → Undeleted ys → Found ys (placesFor (suc p) s ys) (nth p (filter (stands? s) ys))
  finds zero _ [] _ = missing
  finds (suc _) _ [] _ = missing
  finds p s (element a r v _ ∷ ys) (refl ∷ rest) with does (stands? s (element a r v nothing)) | p
  ... | false | q = further (finds q s ys rest)
  ... | true | zero = found refl
  ... | true | suc q = further (finds q s ys rest)

  same-place : ∀ st s p moved → Undeleted (elements (proj₁ s)) →
    (mapMaybe (λ k → inj₁ (Rga.insert k moved)) (placesFor p s (elements (proj₁ s)))
      >>= λ o → Crdt.Crdt.prepare parts o st s) ≡ placeAmong (latest (proj₁ s)) (map label (standing s)) p moved
  same-place _ _ zero _ _ = refl
  same-place _ s (suc p) _ whole rewrite nth-map label p (standing s)
    with placesFor (suc p) s (elements (proj₁ s)) | nth p (standing s) | finds p s (elements (proj₁ s)) whole
  ... | _ | _ | missing = refl
  ... | _ | _ | found eq rewrite eq = refl

prepare≡planAmong : ∀ o st s → Undeleted (elements (proj₁ s)) → prepare o st s ≡
  planAmong (latest (proj₁ s)) (map label (standing s)) (λ i o → V.prepare o st (proj₂ (proj₂ s i))) o
prepare≡planAmong (insert p) st s whole = same-place st s p nothing whole
prepare≡planAmong (move p before) st s whole
  rewrite nth-map label p (standing s) | nth-map itemOf p (standing s) with nth p (standing s)
... | nothing = refl
... | just y = same-place st s before (just (itemOf y)) whole
prepare≡planAmong (delete p) _ s _
  rewrite nth-map label p (standing s) | nth-map itemOf p (standing s) with nth p (standing s)
... | nothing = refl
... | just _ = refl
prepare≡planAmong (update p o) st s _
  rewrite nth-map label p (standing s) | nth-map itemOf p (standing s) with nth p (standing s)
... | nothing = refl
... | just y with V.prepare o st (proj₂ (proj₂ s (itemOf y)))
...   | nothing = refl
...   | just _ = refl
