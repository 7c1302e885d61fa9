{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)
open import Upgrade.Migrated using (module WithTest)
open import Upgrade.Stable using (Sound)
import Crdt.Run

-- The checks on ballots, on frozen states and on who ends an attempt refuse no honest message.
module Upgrade.Migrated.Validation.Properties (n : ℕ) (M : Migration n) {stable e body} (sound : Sound n e stable)
  (authored : Crdt.Run.Authored n (WithTest.crdt n M stable) e body) where

open import Data.Bool.Base using (T)
open import Data.Nat.Properties using (n≢0⇒n>0; n≤0⇒n≡0; ≮⇒≥)
open import Clock n using (Stamp; Covers; idOf; owner; sender; known; _#_)
open import Clock.Properties n using (tick-own)
open import History n
open import Execution n hiding (held)
open import Execution.Properties n using (past-reachable; reachable-tail; absent⇒own-in-past)
open import Encoding n using (covers⇔seen)
open import Lamport n using (by-time; module Greatest)
open import Upgrade.Histories n using (newest-absent; newest-ready)
open import Upgrade.Attempt n
open import Upgrade.Attempt.Properties n using (from-part; from-part-by-histories; unseen-is-spared)
open import Upgrade.Attempt.Ahead n
open import Upgrade.Migrated n M using (Delta; old; move; finish; unmigrated; Early; Revocable; frozen; moves)
open import Upgrade.Migrated.Steps n M stable
  using (Made; made; old; begin; take-over; call-off; finishes?; prepared-when-unmigrated; module Finishing)
open import Upgrade.Migrated.Finish n M {stable} {e} {body} sound authored using
  (Finishes; Finished; finished-mono; heldAfter; written; before-finish; after-finish; stable⇒seen; module After)
open import Upgrade.Migrated.Validation n M
import Crdt
open Crdt.Crdt (WithTest.crdt n M stable) using (Prepared; done; next)
open Crdt.Crdt (Migration.Old M) using (effect)
open Greatest rank using (offer; offer-selects)

private
  variable
    m : Message
    H : History
    st : Stamp
    ds : List Delta
    own held : Maybe Attempt

  -- What the author has checked of a message that stays in the old stage.
  data Obeys (st : Stamp) : Maybe Attempt → List Delta → Set where
    [] : Obeys st own []
    old : ∀ {d} → ¬ T (frozen own) → Obeys st own ds → Obeys st own (old d ∷ ds)
    move : ∀ {s x} → Made st s own (move x) → Obeys st (act x st own) ds → Obeys st own (move x ∷ ds)

  prepared⇒obeys : ∀ {s} → All Early ds → Prepared st (unmigrated s own) ds → Obeys st own ds
  prepared⇒obeys [] done = []
  prepared⇒obeys {st = st} {own} {s} (move ∷ early) (next o prepared refl rest) =
    move (made o st s own prepared) (prepared⇒obeys early rest)
  prepared⇒obeys {st = st} {own} {s} (old {d} ∷ early) (next o prepared applied rest)
    with old _ thawed _ ← made o st s own prepared
    with _ , _ , refl ← mapMaybe-just⁻ (effect d st s) applied = old thawed (prepared⇒obeys early rest)

  obeys : Reachable e (m ∷ H) → ¬ Finished (m ∷ H) → Obeys (stamp m) (heldAfter (past m)) (body m)
  obeys h unfinished with written (genuine h (here refl))
  ... | after-finish finished _ _ = ⊥-elim (unfinished (there (finished-mono (newest-ready h) finished)))
  ... | before-finish _ _ prepared with prepared-when-unmigrated (stable⇒seen (genuine h (here refl))) prepared
  ...   | inj₁ (early , _) = prepared⇒obeys early prepared
  ...   | inj₂ step = ⊥-elim (unfinished (here (subst (finish ∈_) (sym (Finishing.comes-first step)) (here refl))))

  receiver-is-ahead : Reachable e (m ∷ H) → Ahead (stamp m) (λ _ → ⊤) (heldAfter (past m)) (heldAfter H)
  receiver-is-ahead {m} h =
    from-part (moves ∘ body) (past-reachable e p) (reachable-tail h) (newest-ready h) (Ahead _ _ _) same
      λ {x} i absent → concurrent-keeps-ahead (stamp x)
        (λ seen → case to (covers⇔seen e (genuine h (there i)) p) seen of λ
          { (here refl) → newest-absent h i ; (there j) → absent j })
        (moves (body x))
    where p = genuine h (here refl)

  offered-or-held : ∀ x held {b} → offer x held ≡ just b → x ≢ b → held ≡ just b
  offered-or-held x held eq other with offer-selects x held
  ... | inj₁ new = case trans (sym new) eq of λ { refl → ⊥-elim (other refl) }
  ... | inj₂ kept = trans (sym kept) eq

  move-spares-others : ∀ {s x Ended b} → Made st s own (move x) → Ahead st Ended own held →
    act x st held ≡ just b → owner (source b) ≢ sender st → held ≡ just b
  move-spares-others {held = held} (begin _ _) _ eq other = offered-or-held _ held eq λ { refl → other refl }
  move-spares-others {held = held} (take-over _) _ eq other = offered-or-held _ held eq λ { refl → other refl }
  move-spares-others (call-off (_ , _ , mine , _)) same refl other = ⊥-elim (other mine)
  move-spares-others (call-off (_ , _ , mine , _)) (ended _) refl other = ⊥-elim (other mine)
  move-spares-others {st} (call-off _) (rival {b} unseen _) refl _ = cong just (sym (unseen-is-spared st b unseen))

  -- A message that leaves another member's attempt has not changed it.
  spares-others : ∀ {Ended b} → Obeys st own ds → Ahead st Ended own held →
    acts (moves ds) st held ≡ just b → owner (source b) ≢ sender st → held ≡ just b
  spares-others [] _ eq _ = eq
  spares-others (old _ rest) = spares-others rest
  spares-others (move {x = x} checked rest) ahead eq other =
    move-spares-others checked ahead (spares-others rest (own-keeps-ahead x ahead) eq other) other

  OwnIsKnown : Stamp → Maybe Attempt → Maybe Attempt → Set
  OwnIsKnown st own held = ∀ b → held ≡ just b → owner (source b) ≡ sender st → own ≡ just b

  -- So if the receiver holds an attempt of the author, the author held the same.
  own-is-known : Reachable e (m ∷ H) → ¬ Finished H → OwnIsKnown (stamp m) (heldAfter (past m)) (heldAfter H)
  own-is-known {m} h unfinished = from-part-by-histories (moves ∘ body) (past-reachable e p) (reachable-tail h)
    (newest-ready h) (OwnIsKnown (stamp m) _) (λ _ eq _ → eq) λ with-x within absent earlier b eq mine →
      earlier b (spares-others (obeys with-x (unfinished ∘ finished-mono within)) (receiver-is-ahead with-x) eq
        λ theirs → absent
          (absent⇒own-in-past (reachable-tail h) p (newest-absent h) (within (here refl)) (trans (sym theirs) mine)))
        mine
    where p = genuine h (here refl)

  OnlyOthersEnded : Stamp → Maybe Attempt → Maybe Attempt → Set
  OnlyOthersEnded st = Ahead st λ i → owner i ≢ sender st

  only-others-ended : Ahead st (λ _ → ⊤) own held → OwnIsKnown st own held → OnlyOthersEnded st own held
  only-others-ended same _ = same
  only-others-ended (rival unseen below) _ = rival unseen below
  only-others-ended {st} (ended {a} _) is-known with owner (source a) ≟Fin sender st
  ... | yes mine = subst (OnlyOthersEnded st (just a)) (is-known _ refl mine) same
  ... | no other = ended other

  -- An irrevocable migration is frozen from its first attempt on.
  NeverThaws : Maybe Attempt → Set
  NeverThaws held = ¬ Revocable → ¬ T (frozen held) → held ≡ nothing

  move-never-thaws : ∀ {s x} → Made st s own (move x) → NeverThaws held → NeverThaws (act x st held)
  move-never-thaws (take-over (revocable , _)) _ irrevocable = ⊥-elim (irrevocable revocable)
  move-never-thaws (call-off (revocable , _)) _ irrevocable = ⊥-elim (irrevocable revocable)
  move-never-thaws {st} {held = held} (begin {k = k} _ _) before with offer-selects (attempt (idOf st) k begun) held
  ... | inj₁ new = subst NeverThaws (sym new) λ _ thawed → ⊥-elim (thawed tt)
  ... | inj₂ kept = subst NeverThaws (sym kept) before

  never-thaws : Reachable e H → ¬ Finished H → NeverThaws (heldAfter H)
  never-thaws {[]} _ _ _ _ = refl
  never-thaws {_ ∷ _} h unfinished = through (obeys h unfinished) (never-thaws (reachable-tail h) (unfinished ∘ there))
    where
    through : Obeys st own ds → NeverThaws held → NeverThaws (acts (moves ds) st held)
    through [] before = before
    through (old _ rest) = through rest
    through (move checked rest) before = through rest (move-never-thaws checked before)

  thawed⇒unbound : OnlyOthersEnded st own held → ¬ T (frozen own) → ¬ Binds st held
  thawed⇒unbound {own = just _} same thawed = thawed ∘ proj₁
  thawed⇒unbound (ended _) _ = proj₁
  thawed⇒unbound (rival unseen _) _ = unseen ∘ proj₂

  next-ballot-is-allowed : OnlyOthersEnded st own held → AllowsBallot st held (nextBallot own)
  next-ballot-is-allowed same = s≤s z≤n , ≤-refl , λ _ → refl
  next-ballot-is-allowed (ended _) = s≤s z≤n , ≤-refl , λ _ → refl
  next-ballot-is-allowed {own = nothing} (rival unseen _) = s≤s z≤n , s≤s z≤n , ⊥-elim ∘ unseen
  next-ballot-is-allowed {own = just _} (rival unseen below) = s≤s z≤n , s≤s (≮⇒≥ (below ∘ by-time)) , ⊥-elim ∘ unseen

  made⇒allowed : ∀ {s x} → Made st s own (move x) → NeverThaws own → OnlyOthersEnded st own held → AllowsMove st held x
  made⇒allowed (begin (inj₂ (refl , irrevocable)) thawed) _ ahead = unnumbered irrevocable (thawed⇒unbound ahead thawed)
  made⇒allowed (begin (inj₁ refl) thawed) first ahead = begin
    (λ irrevocable → cong nextBallot (first irrevocable thawed))
    (thawed⇒unbound ahead thawed) (next-ballot-is-allowed ahead)
  made⇒allowed {held = just _} (take-over (revocable , _)) _ ahead = take-over revocable (next-ballot-is-allowed ahead)
  made⇒allowed (call-off (revocable , standing , mine , _)) _ same = call-off revocable λ _ → standing , mine
  made⇒allowed (call-off (_ , _ , mine , _)) _ (ended other) = ⊥-elim (other mine)
  made⇒allowed (call-off (revocable , _)) _ (rival unseen _) = call-off revocable (⊥-elim ∘ unseen)

  obeys⇒passes : Obeys st own ds → NeverThaws own → OnlyOthersEnded st own held → Passes st held ds
  obeys⇒passes [] _ _ = []
  obeys⇒passes (old thawed rest) first ahead = old (thawed⇒unbound ahead thawed) (obeys⇒passes rest first ahead)
  obeys⇒passes (move {x = x} checked rest) first ahead = move (made⇒allowed checked first ahead)
    (obeys⇒passes rest (move-never-thaws checked first) (own-keeps-ahead x ahead))

  has-written : ∀ st i → owner i ≡ sender st → Covers st i → i ≢ idOf st → 0 < lookup (known st) (sender st)
  has-written st (_ # k) refl seen other = n≢0⇒n>0 λ none → other (cong (_ #_)
    (trans (n≤0⇒n≡0 (≤-pred (subst (k <_) (trans (tick-own (sender st) (known st)) (cong suc none)) seen))) (sym none)))

  module Finisher (p : m ∈ sent e) (finishes : Finishes m) where
    open After p finishes using (Pinned; same; overtaken; may; comes-first; pinned-after)

    wrote-before : Revocable → 0 < lookup (clock (past m)) (author m)
    wrote-before revocable = let _ , mine , is-stable , other = may in
      has-written (stamp m) _ (mine revocable) (stable⇒seen p _ is-stable) other

    pinned⇒passes : Pinned held → Passes (stamp m) held (finish ∷ ds)
    pinned⇒passes same = let standing , mine , _ = may in
      finish λ revocable → wrote-before revocable , standing , λ _ → standing , mine revocable
    pinned⇒passes (overtaken _ unseen) = finish λ revocable → wrote-before revocable , tt , ⊥-elim ∘ unseen

    passes : Reachable e H → past m ⊆ H → Passes (stamp m) (heldAfter H) (body m)
    passes h ready = subst (Passes _ _) (sym comes-first) (pinned⇒passes (pinned-after h ready))

honest⇒passes : Reachable e (m ∷ H) → ¬ Finished H → Passes (stamp m) (heldAfter H) (body m)
honest⇒passes {m} h unfinished = case finishes? (body m) of λ
  { (yes finishes) → Finisher.passes (genuine h (here refl)) finishes (reachable-tail h) (newest-ready h)
  ; (no stays) → obeys⇒passes (obeys h λ { (here finishes) → stays finishes ; (there i) → unfinished i })
      (never-thaws (past-reachable e (genuine h (here refl))) (unfinished ∘ finished-mono (newest-ready h)))
      (only-others-ended (receiver-is-ahead h) (own-is-known h unfinished)) }
