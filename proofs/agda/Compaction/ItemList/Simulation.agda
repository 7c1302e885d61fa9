{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt
import Crdt.Run
import Execution
import Types.ItemList

-- A compacted list of CRDTs follows the one that keeps everything, so the same items stand at the
-- same places in both.
module Compaction.ItemList.Simulation (n : ℕ) {Value : Crdt.Crdt n} (laws : Crdt.Run.WellBehaved n Value)
  (F : Compaction.Form.Form n Value)
  (e : Execution.Execution n) (body : Crdt.Run.Bodies n (Types.ItemList.crdt n Value))
  (authored : Crdt.Run.Authored n (Types.ItemList.crdt n Value) e body) where

open import Data.List.Membership.Propositional using (find)
open import Data.List.Relation.Unary.All as All using ()
open import Data.Nat.Properties using (≮⇒≥)
open import Relation.Nullary.Decidable using (dec-true)
open import Relation.Nullary.Sum using (_⊎-dec_)
open import Clock n using (Id)
open import Lamport n using (Moment; _by_; time; _≺_; by-time; _≟Moment_; not-≺-trans; ≺⇒time≤)
open import History n
open Execution n
open import Execution.Properties n using (reachable-tail)
open import Types.Rga n (Moment × Id) using (name; module Deleter)
open import Types.Rga n (Maybe Moment) as Places using (elements; inserted; deleted)
open import Types.RemoveWins n Value using (update; remove)
import Types.ItemList n Value as Full using (Items; Stands; crdt; itemOf; standing; stands?)
open import Types.ItemList.Effects n Value
open import Types.ItemList.Properties n Value laws using (greatest-of)
open import Compaction.ItemList n F
open import Compaction.ItemList.Thinned n
open import Compaction.ItemList.Coming n Value laws e body authored
open Compaction.Form n using (SeenByRest)
open Compaction.Form.Form form using (acts; Evolves; started; compacted; delivered)
open Crdt.Crdt Full.crdt using (effect; effects)
open Crdt.Run n Full.crdt using (run)

Absent : Moment → List Place → Set
Absent i = Each λ _ (other , _) → other ≢ i

-- An item's entry, beside the number of its deletions.
data Agrees (H : History) (i : Moment) (places : List Place) : ℕ → Entry → Set where
  undeleted : ∀ {v} → Agrees H i places 0 (holding v)
  marked : ∀ {k j} → Removed i j → Agrees H i places (suc k) (deletedBy j)
  forgotten : ∀ {k v} → Always H (Spares i) → Absent i places → Agrees H i places (suc k) (holding v)

Dead : History → Full.Items → (place item : Moment) → Set
Dead H s a i = Always H (Avoids a) × Hidden a i s

Old : History → ℕ → Set
Old H t = Always H (Later t)

record Follows (H : History) (s : Full.Items) (l : Kept) : Set where
  constructor follows
  field
    same-time : latest l ≡ Places.latest (proj₁ s)
    thinned : Thinned (Dead H s) (Old H) false (elements (proj₁ s)) (order l)
    genuine-places : Each (λ a (i , j) → Placed a i j) (order l)
    entries : ∀ i → Agrees H i (order l) (removals i s) (entry l i)

module _ {H s l} (f : Follows H s l) where
  open Follows f

  private
    held⇒has : ∀ {z} → z ∈ order l → HasPlace (name z) (item z) s
    held⇒has = kept⇒present thinned

    holding⇔not-erased : ∀ {y k x} → y ∈ order l → Agrees H (item y) (order l) k x → isHolding x ≡ true ⇔ k ≡ 0
    holding⇔not-erased _ undeleted = iff (λ _ → refl) λ _ → refl
    holding⇔not-erased _ (marked _) = iff (λ ()) λ ()
    holding⇔not-erased p (forgotten _ absent) = ⊥-elim (All.lookup absent p refl)

    -- The greatest place of an item that is not deleted is never dropped.
    greatest-is-held : ∀ {x} → x ∈ elements (proj₁ s) → removals (Full.itemOf x) s ≡ 0 →
      ∃ λ z → z ∈ order l × item z ≡ Full.itemOf x × ¬ name z ≺ Places.name x
    greatest-is-held {x} p none with top , q , same , above ← greatest-of x (elements (proj₁ s))
      with dead-or-kept thinned (∷-⊆ p (λ j → j) q)
    ... | inj₁ (_ , hidden) =
      ⊥-elim (stands⇒not-hidden s top (above , subst (λ i → removals i s ≡ 0) (sym same) none) hidden)
    ... | inj₂ held = let z , r , named , of = find held in
      z , r , trans (sym of) same , All.lookup above p (sym same) ∘ subst (_≺ Places.name x) (sym named)

    stands-alike : ∀ x {y} → y ∈ order l → Matches x y → Stands l y ⇔ Full.Stands s x
    stands-alike x {y} p (named , of) = iff
      (λ (greatest , holds) → let none = to live holds in
        All.tabulate (λ q same less →
          let same′ = trans same of
              z , r , its , top = greatest-is-held q (subst (λ i → removals i s ≡ 0) (sym same′) none)
          in not-≺-trans (All.lookup greatest r (trans its same′)) top (subst (_≺ _) named less)) ,
        subst (λ i → removals i s ≡ 0) (sym of) none)
      λ stands →
        All.tabulate (λ {z} q same less → stands⇒not-hidden s x stands
          (inj₁ (name z , subst (_≺ name z) (sym named) less ,
          subst (λ i → HasPlace (name z) i s) (trans same (sym of)) (held⇒has q)))) ,
        from live (subst (λ i → removals i s ≡ 0) of (proj₂ stands))
      where live = holding⇔not-erased p (entries (item y))

  same-standing : standing l ≡ map (λ x → Places.name x , Full.itemOf x) (Full.standing s)
  same-standing = thinned-filter (Full.stands? s) (stands? l)
    (λ x (_ , hidden) stands → stands⇒not-hidden s x stands hidden) stands-alike thinned

  module Reclaiming (stable : Id → Bool) (seen : ∀ {j} → stable j ≡ true → SeenByRest e H j) where
    private
      lasts = lastPlaces stable l

      goes? : ∀ y → Dec (Covered stable l y ⊎ Any (λ z → item z ≡ item y) lasts)
      goes? y = covered? stable l y ⊎-dec among? stable l (item y) lasts

      -- Why an item can go.
      record Expired (i : Moment) : Set where
        constructor expired
        field
          {last} : Moment
          {placer remover} : Id
          made : Placed last i placer
          placer-seen : SeenByRest e H placer
          removal : Removed i remover
          remover-seen : SeenByRest e H remover
          erased : Erased i s
          greatest : All (λ y → item y ≡ i → ¬ last ≺ name y) (order l)

      deletion : ∀ {i k x} → Agrees H i (order l) k x → isStablyDeleted stable l x ≡ true →
        ∃ λ j → Removed i j × stable j ≡ true × k ≢ 0
      deletion (marked removal) is-stable = _ , removal , is-stable , λ ()

      expires : ∀ {i} → Any (λ z → item z ≡ i) lasts → Expired i
      expires p with z , q , refl ← find p =
        let r , placed-stably , greatest , gone = ∈-filter⁻ (last? stable l) {xs = order l} q
            _ , removal , removed-stably , erased = deletion (entries (item z)) gone
        in expired (All.lookup genuine-places r) (seen placed-stably) removal (seen removed-stably) erased
          (All.tabulate λ w same less → All.lookup greatest w same less)

      dies : ∀ {y} → y ∈ order l → Covered stable l y ⊎ Any (λ z → item z ≡ item y) lasts →
        Dead H s (name y) (item y) × Low (Dead H s) (Old H) (name y)
      dies {y} p (inj₁ covered) =
        let z , q , same , less , is-stable = find covered
            greater = subst (λ i → Placed (name z) i (placedBy z)) same (All.lookup genuine-places q)
        in ( avoids-covered (All.lookup genuine-places p) greater less (seen is-stable)
           , inj₁ (name z , less , subst (λ i → HasPlace (name z) i s) same (held⇒has q)))
         , time (name z) , later-than-place greater (seen is-stable) , ≺⇒time≤ less
      dies p (inj₂ among) = let open Expired (expires among) in
        (avoids-deleted (All.lookup genuine-places p) removal remover-seen , inj₂ erased)
        , time last , later-than-place made placer-seen , ≮⇒≥ (All.lookup greatest p refl ∘ by-time)

      still : ∀ P → Each P (order l) → Each P (order (reclaim stable l λ _ v → v))
      still P = each-dropStable P (does ∘ goes?) nothing (order l) ∘ All.map λ holds _ → holds

      agrees : ∀ g {i k x} (among : Dec (Any (λ z → item z ≡ i) lasts)) → k ≡ removals i s → Agrees H i (order l) k x →
        Agrees H i (order (reclaim stable l λ _ v → v)) k (if does among then unknown else changeValue g x)
      agrees _ (no _) _ undeleted = undeleted
      agrees _ (no _) _ (marked removal) = marked removal
      agrees _ {i} (no _) _ (forgotten spared absent) = forgotten spared (still (λ _ (other , _) → other ≢ i) absent)
      agrees _ {k = zero} (yes among) none _ = ⊥-elim (Expired.erased (expires among) (sym none))
      agrees _ {i} {suc _} (yes among) _ _ = let open Expired (expires among) in
        forgotten (spares-deleted made removal placer-seen remover-seen)
          (each-dropStable (λ _ (other , _) → other ≢ i) (does ∘ goes?) nothing (order l)
            (All.tabulate λ {y} _ stays same →
            case trans (sym stays)
              (dec-true (goes? y) (inj₂ (subst (λ i → Any (λ z → item z ≡ i) lasts) (sym same) among)))
            of λ ()))

    after-reclaim : ∀ compactValue → Follows H s (reclaim stable l compactValue)
    after-reclaim compactValue = follows same-time
      (thinned-dropStable (does ∘ goes?) (All.tabulate λ {y} p → dies p ∘ to (does⇔holds (goes? y))) thinned)
      (still (λ a (i , j) → Placed a i j) genuine-places)
      λ i → agrees (compactValue i) (among? stable l i lasts) refl (entries i)

private
  module Applying {H m} (p : m ∈ sent e) (absent : m ∉ H) where
    after-effect : ∀ d s {t} l → d ∈ body m → effect d (stamp m) s ≡ just t →
      Follows H s l → Follows H t (act d (stamp m) l)
    after-effect (inj₁ (deleted _)) _ _ q _ _ = ⊥-elim (honest p q)
    after-effect d@(inj₁ (inserted anchor t moved)) s l q eq (follows same thinned made entries)
      with stays ← (λ a i → hidden-stays {a} {i} (stamp m) d s eq)
      with _ , refl ← place-effect (inserted anchor t moved) (stamp m) s eq =
      follows (cong (t ⊔_) same)
        (thinned-mono {Dead = Dead H s} {Old = Old H}
          (λ {a} {i} (avoids , hidden) → avoids , stays a i hidden) (λ old → old)
          (thinned-splice {Dead H s} {Old H} (t by author m) moved (id m) (λ old → old p absent q) anchor
            (λ (avoids , _) → avoids p absent q) thinned))
        (each-splice (λ a (i , j) → Placed a i j) anchor _ (order l) (placed p q) made)
        λ i → agrees (entries i)
      where
      agrees : ∀ {i k x} → Agrees H i (order l) k x →
        Agrees H i (order (act (inj₁ (inserted anchor t moved)) (stamp m) l)) k x
      agrees undeleted = undeleted
      agrees (marked removal) = marked removal
      agrees {i} (forgotten spared gone) =
        forgotten spared (each-splice (λ _ (other , _) → other ≢ i) anchor _ (order l) (spared p absent q) gone)
    after-effect (inj₂ (i , c)) s {t} l q eq (follows same thinned made entries) =
      follows (trans same (cong Places.latest unmoved))
        (subst (λ u → Thinned (Dead H t) (Old H) false (elements u) (order l)) unmoved
          (thinned-mono {Dead = Dead H s} {Old = Old H}
            (λ {a} {k} (avoids , hidden) → avoids , hidden-stays {a} {k} (stamp m) (inj₂ (i , c)) s eq hidden)
            (λ old → old) thinned))
        made
        λ k → subst (λ count → Agrees H k (order l) count (entry (act (inj₂ (i , c)) (stamp m) l) k)) (sym (counted k))
          (agrees (i ≟Moment k) (entries k))
      where
      unmoved = proj₁ (cell-effect i c (stamp m) s eq)
      counted = proj₂ (cell-effect i c (stamp m) s eq)

      changed : ∀ c {count x} → inj₂ (i , c) ∈ body m → Agrees H i (order l) count x →
        Agrees H i (order l) (counting c count) (change c (stamp m) x)
      changed _ r (forgotten spared _) = ⊥-elim (spared p absent r refl)
      changed (update _) _ undeleted = undeleted
      changed (update _) _ (marked removal) = marked removal
      changed remove r undeleted = marked (removed p r)
      changed remove r (marked {j = j} removal) = marked (case Deleter.greater-cases (id m) j of λ
        { (inj₁ (_ , new)) → subst (Removed i) (sym new) (removed p r)
        ; (inj₂ (_ , old)) → subst (Removed i) (sym old) removal })

      agrees : ∀ {k count x} (same : Dec (i ≡ k)) → Agrees H k (order l) count x →
        Agrees H k (order l) (if does same then counting c count else count)
          (if does same then change c (stamp m) x else x)
      agrees (yes refl) = changed c q
      agrees (no _) before = before

    after-effects : ∀ ds s {t} l → ds ⊆ body m → effects ds (stamp m) s ≡ just t →
      Follows H s l → Follows H t (acts ds (stamp m) l)
    after-effects [] _ _ _ refl f = f
    after-effects (d ∷ ds) s l sub eq f = let u , first , rest = >>=-just⁻ (effect d (stamp m) s) eq in
      after-effects ds u _ (sub ∘ there) rest (after-effect d s l (sub (here refl)) first f)

  fewer-to-come : ∀ {m H s l} → Follows H s l → Follows (m ∷ H) s l
  fewer-to-come {m} {H} {s} {l} (follows same thinned made entries) = follows same
    (thinned-mono {Dead = Dead H s} {Old = Old H}
      (λ {a} (avoids , hidden) → fewer (Avoids a) avoids , hidden) (λ {t} → fewer (Later t)) thinned)
    made (agrees ∘ entries)
    where
    fewer : ∀ P → Always H P → Always (m ∷ H) P
    fewer _ always p absent = always p (absent ∘ there)

    agrees : ∀ {i k x} → Agrees H i (order l) k x → Agrees (m ∷ H) i (order l) k x
    agrees undeleted = undeleted
    agrees (marked removal) = marked removal
    agrees {i} (forgotten spared gone) = forgotten (fewer (Spares i) spared) gone

evolves⇒follows : ∀ {H l s} → Reachable e H → Evolves (SeenByRest e) body H l → run body H ≡ just s → Follows H s l
evolves⇒follows _ started refl = follows refl [] [] λ _ → undeleted
evolves⇒follows h (compacted stable before seen (compactValue , _ , refl)) ran =
  Reclaiming.after-reclaim (evolves⇒follows h before ran) stable seen compactValue
evolves⇒follows h@(reachable (t ∷ _) sub) (delivered {H} {l} m before) eq =
  let s , ran , last = >>=-just⁻ (run body H) eq in
  fewer-to-come (Applying.after-effects (sub (here refl)) (fresh t) (body m) s l (λ i → i) last
    (evolves⇒follows (reachable-tail h) before ran))
